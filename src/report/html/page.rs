//! The frame of a page, and the pieces that its reports share. Text is escaped here, on its way in.

use crate::diagnostic::{Diagnostic, plural};
use crate::report::markup::escaped;
use crate::report::{Tone, warnings};

/// One query in the overview.
pub struct Entry {
    pub tone: Tone,
    pub status: &'static str,
    pub name: String,
    pub gist: String,
    /// The markup of its section, if there is more to say.
    pub details: Option<String>,
}

pub fn page(
    command: &str,
    file: &str,
    headline: &str,
    entries: &[Entry],
    warnings: &[&Diagnostic],
    closing: &str,
) -> String {
    let (mut overview, mut sections) = (String::new(), String::new());
    for (number, Entry { tone, status, name, gist, details }) in (1..).zip(entries) {
        let class = match tone {
            Tone::Good => "good",
            Tone::Bad => "bad",
            Tone::Unsure | Tone::Strong | Tone::Faint => "unsure",
        };
        let badge = format!(r#"<span class="badge {class}">{status}</span>"#);
        let mut name = format!("<code>{}</code>", escaped(name));
        if let Some(details) = details {
            sections += &format!(
                "<section id=\"q{number}\">\n<h2>{badge} {name}</h2>\n{details}</section>\n"
            );
            name = format!(r##"<a href="#q{number}">{name}</a>"##);
        }
        overview += &format!("<li>{badge}{name}<span class=\"gist\">{}</span></li>\n", prose(gist));
    }
    let warned = warned(warnings);
    let main = format!("<ul class=\"overview\">\n{overview}</ul>\n{warned}{sections}");
    document(command, file, headline, &main, closing)
}

/// The section for some warnings, if there are any.
pub fn warned(warnings: &[&Diagnostic]) -> String {
    if warnings.is_empty() {
        return String::new();
    }
    let texts: String =
        warnings.iter().map(|it| preformatted(&warnings::text(it)) + "\n").collect();
    let title = plural(warnings.len(), "warning");
    format!("<section>\n<h2><span class=\"badge unsure\">{title}</span></h2>\n{texts}</section>\n")
}

/// The page of a command that ended with an error.
pub fn failed(command: &str, file: &str, gist: &str, details: &str) -> String {
    let badge = r#"<span class="badge bad">error</span>"#;
    let main = format!(
        "<section>\n<h2>{badge} {}</h2>\n{}\n</section>\n",
        prose(gist),
        preformatted(details)
    );
    document(command, file, "No result", &main, "")
}

/// Whether a text is one of these pages.
pub fn is_page(text: &str) -> bool {
    text.starts_with("<!DOCTYPE html>") && text.contains(r#"<header><p class="note">mdl "#)
}

/// The frame around `main`, which is markup.
pub fn document(command: &str, file: &str, headline: &str, main: &str, closing: &str) -> String {
    let (file, headline, style) = (escaped(file), escaped(headline), include_str!("page.css"));
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{file}: {headline}</title>
<style>
{style}</style>
</head>
<body>
<header><p class="note">mdl {command} of <code>{file}</code></p><h1>{headline}</h1></header>
<main>
{main}</main>
<footer class="note">{} Made by mdl {}.</footer>
</body>
</html>
"#,
        prose(closing),
        env!("CARGO_PKG_VERSION")
    )
}

/// Text in which backquotes mark code.
fn prose(text: &str) -> String {
    let part = |(number, part): (usize, &str)| match number % 2 {
        0 => escaped(part),
        _ => format!("<code>{}</code>", escaped(part)),
    };
    text.split('`').enumerate().map(part).collect()
}

pub fn heading(text: &str) -> String {
    format!("<h3>{}</h3>\n", escaped(text))
}

pub fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", prose(text))
}

/// A paragraph in small print, unless it is empty.
pub fn note(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("<p class=\"note\">{}</p>\n", prose(text)) }
}

/// What a terminal would show.
pub fn preformatted(text: &str) -> String {
    format!("<pre>{}</pre>", text.lines().map(|line| escaped(line) + "\n").collect::<String>())
}

/// Markup behind a click.
pub fn folded(title: &str, markup: &str) -> String {
    format!("<details><summary>{}</summary>{markup}</details>\n", escaped(title))
}
