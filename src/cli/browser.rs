//! Showing a report in the user's browser.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::terminal::say;

/// A program that finds no browser ends within this time. One that is the browser goes on.
const PATIENCE: Duration = Duration::from_millis(500);

/// Starts the first program of `BROWSER`, or else the desktop's opener. If that fails, the run has not.
pub fn open(report: &Path) {
    let named = std::env::var("BROWSER").unwrap_or_default();
    let mut words =
        named.split(':').next().unwrap_or_default().split_whitespace().filter(|own| *own != "%s");
    let program = words.next().unwrap_or("xdg-open");
    // A path from the root is taken for no option and no address.
    let started = std::path::absolute(report).and_then(|path| {
        let mut command = Command::new(program);
        command
            .args(words)
            .arg(path)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let mut child = command.spawn()?;
        std::thread::sleep(PATIENCE);
        child.try_wait()
    });
    let cause = match started {
        Ok(Some(status)) if !status.success() => status.to_string(),
        Ok(_) => return,
        Err(cause) => cause.to_string(),
    };
    say(
        "warning",
        &format!(
            "`{program}` could not show {} ({cause}); open it yourself, or name a browser in BROWSER",
            report.display()
        ),
    );
}
