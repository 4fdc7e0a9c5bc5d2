//! The `foldline` command.

fn main() -> std::process::ExitCode {
    foldline::cli::run(std::env::args_os().collect(), None).into()
}
