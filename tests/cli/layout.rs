//! The shape of the source tree.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::harness::repository;

/// Names from the crate's root on. That of a module stands for its file.
type Route = Vec<String>;

/// What a file says, without its tests, comments and strings.
struct File {
    /// The names that its `use` statements bring in, each with its path as written.
    uses: BTreeMap<String, Route>,
    /// The paths in the rest of it. Most are a single name.
    mentions: BTreeSet<Route>,
}

struct Tree(BTreeMap<Route, File>);

/// Names, `::` and single characters.
fn tokens(mut code: &str) -> Vec<&str> {
    let (mut tokens, is_letter) = (Vec::new(), |c: char| c.is_alphanumeric() || c == '_');
    while let Some(first) = code.chars().next() {
        let after = |start: usize, end: &str| start + code[start..].find(end).unwrap() + end.len();
        let mut is_escaped = false;
        let mut is_end = |c| {
            let was_escaped = is_escaped;
            is_escaped = !was_escaped && c == '\\';
            !was_escaped && c == '"'
        };
        let (length, is_kept) = match first {
            _ if code.starts_with("//") => (after(0, "\n"), false),
            _ if code.starts_with("r#\"") => (after(3, "\"#"), false),
            _ if code.starts_with("r\"") => (after(2, "\""), false),
            _ if code.starts_with("::") => (2, true),
            '"' => (2 + code[1..].find(&mut is_end).unwrap(), false),
            '\'' if code.starts_with("'\\") => (after(3, "'"), false),
            '\'' if code.chars().nth(2) == Some('\'') => (after(1, "'"), false),
            _ if is_letter(first) => (code.find(|c| !is_letter(c)).unwrap_or(code.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        tokens.extend(is_kept.then(|| &code[..length]));
        code = &code[length..];
    }
    tokens
}

impl File {
    fn new(text: &str) -> Self {
        let mut file = File { uses: BTreeMap::new(), mentions: BTreeSet::new() };
        let mut tokens =
            tokens(text.split("#[cfg(test)]\nmod tests {").next().unwrap()).into_iter();
        let (mut path, mut last) = (Route::new(), "");
        while let Some(token) = tokens.next() {
            if token != "::" && last != "::" {
                file.mentions.insert(std::mem::take(&mut path));
            }
            match token {
                "use" => file.read_use(&mut tokens),
                "mod" => _ = tokens.next(),
                _ if token == "::" || last == "." => {}
                _ => path.push(token.to_owned()),
            }
            last = token;
        }
        file
    }

    fn read_use<'a>(&mut self, tokens: &mut impl Iterator<Item = &'a str>) {
        let (mut path, mut groups, mut name) = (Route::new(), vec![0], None::<String>);
        while let Some(token) = tokens.next() {
            match token {
                // As in `impl Trait + use<>`.
                "<" => return,
                "::" => {}
                "{" => groups.push(path.len()),
                "as" => name = tokens.next().map(String::from),
                "self" if !path.is_empty() => name = path.last().cloned(),
                "," | "}" | ";" => {
                    if let Some(name) = name.take() {
                        self.uses.insert(name, path.clone());
                    }
                    groups.truncate(groups.len() - usize::from(token == "}"));
                    path.truncate(groups[groups.len() - 1]);
                    if token == ";" {
                        return;
                    }
                }
                _ => name = Some(path.push_mut(token.to_owned()).clone()),
            }
        }
    }
}

impl Tree {
    fn read(source: &Path) -> Self {
        let (mut files, mut open) = (BTreeMap::new(), vec![(source.to_owned(), Route::new())]);
        while let Some((path, route)) = open.pop() {
            if !path.is_dir() {
                files.insert(route, File::new(&std::fs::read_to_string(path).unwrap()));
                continue;
            }
            for inner in path.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
                match &*inner.file_stem().unwrap().to_string_lossy().into_owned() {
                    _ if inner.is_file() && inner.extension().is_none_or(|it| it != "rs") => {}
                    "main" | "tests" | "testing" | "conformance" => {}
                    "mod" | "lib" => open.push((inner, route.clone())),
                    name => open.push((inner, [&route[..], &[name.to_owned()]].concat())),
                }
            }
        }
        Self(files)
    }

    /// The file that defines what a path names in a module, and whether that is the file's module itself.
    /// For what is no part of the crate, it is the file that imports it.
    fn resolve(&self, from: &Route, path: &[String]) -> (Route, bool) {
        let mut at = from.clone();
        for (position, name) in path.iter().enumerate() {
            let inner = [&at[..], std::slice::from_ref(name)].concat();
            let used = self.0.get(&at).and_then(|file| file.uses.get(name));
            match (&**name, used.filter(|used| used[0] != *name || used.len() > 1)) {
                ("crate", _) => at.clear(),
                ("super", _) => _ = at.pop(),
                ("self", _) => {}
                _ if self.0.contains_key(&inner)
                    && (position + 1 < path.len() || used.is_none()) =>
                {
                    at = inner
                }
                (_, Some(used)) if used[0] != *name || self.0.contains_key(&inner) => {
                    match self.resolve(&at, used) {
                        (module, true) => at = module,
                        item => return item,
                    }
                }
                _ => return (at, false),
            }
        }
        (at, true)
    }

    /// For each file, the others whose items its code names. Passing a name on is no use of it.
    fn imports(&self) -> BTreeMap<Route, BTreeSet<Route>> {
        let of_file = |(route, file): (&Route, &File)| {
            let found = file.mentions.iter().map(|path| self.resolve(route, path));
            let others = found.filter(|(other, is_module)| !is_module && other != route);
            (route.clone(), others.map(|(other, _)| other).collect())
        };
        self.0.iter().map(of_file).collect()
    }
}

/// For each group of nodes that all lead to each other, the edges within it.
fn circles(edges: &BTreeMap<Route, BTreeSet<Route>>) -> Vec<String> {
    let reach = |start: &Route| {
        let (mut reached, mut open) = (BTreeSet::new(), vec![start]);
        while let Some(node) = open.pop() {
            open.extend(
                edges.get(node).into_iter().flatten().filter(|&it| reached.insert(it.clone())),
            );
        }
        reached
    };
    let reached: BTreeMap<_, _> = edges.keys().map(|node| (node, reach(node))).collect();
    let group = |node: &Route| -> BTreeSet<&Route> {
        let leads_back = |other: &&Route| reached.get(other).is_some_and(|it| it.contains(node));
        reached[node].iter().filter(leads_back).collect()
    };
    let groups = BTreeSet::from_iter(edges.keys().map(group).filter(|group| !group.is_empty()));
    let show = |group: &BTreeSet<&Route>| {
        let line = |&node: &&Route| {
            let within = edges[node].iter().filter(|it| group.contains(it)).map(|it| it.join("::"));
            format!("{} uses {}\n", node.join("::"), Vec::from_iter(within).join(", "))
        };
        group.iter().map(line).collect()
    };
    groups.iter().map(show).collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let circles = circles(&Tree::read(&repository().join("src")).imports());
    assert!(circles.is_empty(), "\n{}", circles.join("\n"));
}

/// Two folders can need each other although their files form no circle.
#[test]
fn no_modules_of_one_folder_import_each_other_in_a_circle() {
    let mut siblings = BTreeMap::<Route, BTreeSet<Route>>::new();
    for (file, others) in Tree::read(&repository().join("src")).imports() {
        for other in others {
            if let Some(fork) = file.iter().zip(&other).position(|(a, b)| a != b) {
                siblings.entry(file[..=fork].to_vec()).or_default().insert(other[..=fork].to_vec());
            }
        }
    }
    let circles = circles(&siblings);
    assert!(circles.is_empty(), "\n{}", circles.join("\n"));
}

#[test]
fn a_long_circle_is_seen_through_names_that_are_passed_on() {
    let files = [
        ("", "mod a; mod b;"),
        ("a", "use crate::b::{self, Unused}; fn f() { b::Passed::new('\"', \"\\\"\"); }"),
        ("b", "mod c; mod d; pub use self::c::Own as Passed; pub use d::Unused;"),
        ("b/c", "struct Own(super::d::Inner); // crate::a::f\n"),
        ("b/d", "use crate::{a::{f}}; struct Inner; const G: fn() = f;"),
    ];
    let file = |(path, text): (&str, &str)| {
        (path.split_terminator('/').map(String::from).collect(), File::new(text))
    };
    let found = circles(&Tree(files.map(file).into()).imports());
    assert_eq!(found, ["a uses b::c\nb::c uses b::d\nb::d uses a\n"]);
}
