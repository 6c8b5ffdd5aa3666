//! `:help`. Its topics are the sections of `docs/topics.md`, whose examples run as tests.

use super::command::COMMANDS;
use super::flags;
use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::report::{explanation, wrapped};
use crate::syntax::joined;

/// Each topic's name and text.
pub fn topics() -> impl Iterator<Item = (&'static str, &'static str)> {
    include_str!("../../docs/topics.md")
        .split("\n## ")
        .skip(1)
        .filter_map(|section| section.split_once('\n'))
}

pub fn help(topic: &str) -> Result<String> {
    let usage = |name: &str, argument: &str, summary: &str| {
        format!("  {:<20}{summary}\n", format!("{name} {argument}"))
    };
    let command = |command: &super::command::Command| {
        usage(&format!(":{}", command.name), command.argument, command.summary)
    };
    let wanted = topic.trim_start_matches(':').replace('ε', "epsilon").to_lowercase();
    if wanted.is_empty() {
        let language =
            usage("pays(ann, bob).", "", "add a fact, a rule or a directive, as in a file")
                + &usage("?- pays(ann, X).", "", "ask for the exact answers");
        let commands: String = COMMANDS.iter().map(command).collect();
        return Ok(format!(
            "{language}{commands}\nFlags hold for one command: `:test q --estimate`, `:eval q -o answers.csv`.\nTopics: {}\n",
            joined(topics().map(|(name, _)| name), ", ")
        ));
    }
    let of_command = COMMANDS.iter().find(|command| command.name == wanted).map(|found| {
        match flags::names(found.verb) {
            names if names.is_empty() => command(found),
            names => command(found) + &wrapped(&format!("Flags: --{}", joined(names, " --")), 2),
        }
    });
    let of_topic = topics()
        .find(|(name, _)| *name == wanted)
        .map(|(_, text)| text)
        .or_else(|| explanation(&wanted));
    if of_command.is_none() && of_topic.is_none() {
        let hint = closest(&wanted, topics().map(|(name, _)| name))
            .map_or("`:help` alone lists them".to_owned(), |name| {
                format!("did you mean `{name}`?")
            });
        return Err(Diagnostic::new(Code::SettingInvalid, format!("there is no topic `{topic}`"))
            .hint(hint));
    }
    Ok(of_command.unwrap_or_default() + &of_topic.map(without_fences).unwrap_or_default())
}

/// Markdown for a terminal: examples are indented instead of fenced.
fn without_fences(text: &str) -> String {
    let parts = text.trim().split("```").enumerate().map(|(number, part)| match number % 2 {
        0 => part.trim_matches('\n').lines().map(|line| format!("{line}\n")).collect::<String>(),
        _ => part.lines().skip(1).map(|line| format!("    {line}\n")).collect(),
    });
    joined(parts.filter(|part| !part.is_empty()), "\n")
}
