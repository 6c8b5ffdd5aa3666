//! The benchmark's queries in datafrog, over files of sorted little-endian `u32`.
//!
//! `datafrog FOLDER QUERY ARGUMENT` prints the answer, then the seconds that it spent after loading.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use datafrog::{Iteration, Relation};

type Nodes = Relation<(u32, ())>;

struct Data<'a> {
    folder: &'a Path,
    loading: Duration,
}

impl Data<'_> {
    fn read<T: Ord, const N: usize>(
        &mut self,
        name: &str,
        decode: fn(&[u8; N]) -> T,
    ) -> io::Result<Relation<T>> {
        let start = Instant::now();
        let bytes = std::fs::read(self.folder.join(format!("{name}.u32")))?;
        let relation = Relation::from_vec(bytes.as_chunks().0.iter().map(decode).collect());
        self.loading += start.elapsed();
        Ok(relation)
    }

    fn nodes(&mut self, name: &str) -> io::Result<Nodes> {
        self.read(name, |&bytes| (u32::from_le_bytes(bytes), ()))
    }

    fn edges(&mut self, name: &str) -> io::Result<Relation<(u32, u32)>> {
        self.read(name, |&bytes| {
            (u64::from_le_bytes(bytes) as u32, (u64::from_le_bytes(bytes) >> 32) as u32)
        })
    }
}

/// What one or more edges lead to from `start`, or enough of it to meet `goal`.
fn reach(edges: &Relation<(u32, u32)>, start: &Nodes, goal: Option<&Nodes>) -> Nodes {
    let mut iteration = Iteration::new();
    let reached = iteration.variable::<(u32, ())>("reached");
    reached.insert(Relation::from_join(start, edges, |_, (), &to| (to, ())));
    while iteration.changed() {
        if goal.is_some_and(|goal| !both(&reached.recent.borrow(), goal).is_empty()) {
            return reached.recent.borrow().clone();
        }
        reached.from_join(&reached, edges, |_, (), &to| (to, ()));
    }
    reached.complete()
}

fn both(a: &Nodes, b: &Nodes) -> Nodes {
    Relation::from_join(a, b, |&node, (), ()| (node, ()))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, query, argument] = &arguments[..] else {
        return Err("this is run by benches/peers/run".into());
    };
    let (start, mut data) =
        (Instant::now(), Data { folder: Path::new(folder), loading: Duration::ZERO });
    let node = |text: &str| text.parse().map(|node| Nodes::from_vec(vec![(node, ())]));
    let answer = match (query.split_once('-'), argument.split_once(',')) {
        (None, None) => reach(&data.edges("forward")?, &node(argument)?, None).len(),
        (None, Some((from, to))) => {
            both(&reach(&data.edges("forward")?, &node(from)?, Some(&node(to)?)), &node(to)?).len()
        }
        (Some((shape, direction)), _) => {
            let (mut sources, mut targets) = (data.nodes("src")?, data.nodes(argument)?);
            if shape == "sbp" {
                sources = both(&sources, &data.nodes("src2")?);
                targets = both(&targets, &data.nodes(&format!("{argument}2"))?);
            }
            if shape == "branching" {
                let backward = data.edges("backward")?;
                targets = both(
                    &reach(&backward, &targets, None),
                    &reach(&backward, &data.nodes(&format!("{argument}2"))?, None),
                );
            }
            let (from, to) =
                if direction == "forward" { (sources, targets) } else { (targets, sources) };
            usize::from(!both(&reach(&data.edges(direction)?, &from, Some(&to)), &to).is_empty())
        }
    };
    println!("{answer} {}", (start.elapsed() - data.loading).as_secs_f64());
    Ok(())
}
