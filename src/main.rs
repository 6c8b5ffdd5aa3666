//! The `mdl` command.

fn main() -> std::process::ExitCode {
    mdl::cli::main()
}
