//! Runs one of a recipe's commands, and passes a stop on to it.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

/// Most of the recipes' commands take some tens of milliseconds.
const LOOK_EVERY: Duration = Duration::from_millis(3);

/// As `Command::output`, but asks the command to stop once `should_stop` says so.
pub(super) fn output(command: &mut Command, should_stop: impl Fn() -> bool) -> io::Result<Output> {
    // A pipe would fill while nobody reads it.
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let mut child = command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?).spawn()?;
    let mut was_asked = false;
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Output { status, stdout: contents(stdout)?, stderr: contents(stderr)? });
        }
        if !was_asked && should_stop() {
            was_asked = ask_to_stop(&mut child).is_ok();
        }
        std::thread::sleep(LOOK_EVERY);
    }
}

fn contents(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes).map(|_| bytes)
}

/// Not SIGINT, which would be the second if the terminal has sent one too.
#[cfg(unix)]
fn ask_to_stop(child: &mut Child) -> io::Result<()> {
    use rustix::process::{Pid, Signal, kill_process};
    Ok(kill_process(Pid::from_child(child), Signal::TERM)?)
}

#[cfg(not(unix))]
fn ask_to_stop(child: &mut Child) -> io::Result<()> {
    child.kill()
}
