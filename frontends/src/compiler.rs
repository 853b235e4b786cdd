//! Runs an outside compiler on a text, within limits of time and output.

use std::io::{self, Read, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_secs(60);
const LARGEST_OUTPUT: u64 = 512 << 20;

pub(crate) struct Output {
    pub status: ExitStatus,
    pub text: String,
    pub messages: String,
}

/// A compiler that takes too long is killed, and gives an error of the kind `TimedOut`.
pub(crate) fn run(command: &mut Command, input: &str) -> io::Result<Output> {
    run_within(TIME_LIMIT, command, input)
}

fn run_within(limit: Duration, command: &mut Command, input: &str) -> io::Result<Output> {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn()?;
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    let (sender, receiver) = mpsc::channel();
    let (text, messages) = std::thread::scope(|scope| {
        scope.spawn(move || {
            // A compiler reads all of its input before it writes, or else it has failed.
            let _ = stdin.map(|mut pipe| pipe.write_all(input.as_bytes()));
            sender.send(read_all(stdout))
        });
        let messages = scope.spawn(|| read_all(stderr));
        let text = receiver.recv_timeout(limit).ok();
        if text.is_none() {
            // It may have ended by itself just now.
            let _ = child.kill();
        }
        (text, messages.join().unwrap_or_default())
    });
    let status = child.wait()?;
    let too_slow =
        || io::Error::new(io::ErrorKind::TimedOut, format!("did not finish in {limit:?}"));
    Ok(Output { status, text: text.ok_or_else(too_slow)?, messages })
}

fn read_all(pipe: Option<impl Read>) -> String {
    let mut bytes = Vec::new();
    // A pipe that breaks leaves the exit status to say so.
    let _ = pipe.map(|pipe| pipe.take(LARGEST_OUTPUT).read_to_end(&mut bytes));
    String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn output_messages_and_status_are_kept_apart() {
        let script = "cat; echo warning >&2; exit 3";
        let output = run(Command::new("sh").args(["-c", script]), "source").unwrap();
        assert_eq!((&*output.text, &*output.messages), ("source", "warning\n"));
        assert_eq!(output.status.code(), Some(3));
    }

    #[test]
    fn a_compiler_that_hangs_is_stopped() {
        let outcome = run_within(Duration::from_millis(10), Command::new("sleep").arg("3600"), "");
        assert_eq!(outcome.err().map(|error| error.kind()), Some(io::ErrorKind::TimedOut));
    }
}
