//! Gives each solve a process of its own, so that a crash or a hang costs one line of the table.

use std::io;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::run::{Run, TIME_LIMIT, Variant};
use crate::verdict::Verdict;

/// The first argument of a child. A problem's name and a variant follow it.
pub const CHILD: &str = "--child";
/// A solve that overruns its time limit this far has hung.
const PATIENCE: Duration = TIME_LIMIT.saturating_mul(3);
const POLL: Duration = Duration::from_millis(10);
const MEMORY_KIB: u32 = 2 << 20;

pub fn solve(name: &str, variant: Variant) -> io::Result<Run> {
    let arguments = [CHILD, name, &variant.to_string()];
    let mut child = this_program()?.args(arguments).stdout(Stdio::piped()).spawn()?;
    let start = Instant::now();
    while child.try_wait()?.is_none() {
        if start.elapsed() > PATIENCE {
            child.kill()?;
            child.wait()?;
            return Ok(lost("hung", start));
        }
        std::thread::sleep(POLL);
    }
    let output = child.wait_with_output()?;
    let run = Run::parse(&String::from_utf8_lossy(&output.stdout));
    Ok(run.filter(|_| output.status.success()).unwrap_or_else(|| lost("crashed", start)))
}

fn this_program() -> io::Result<Command> {
    let program = std::env::current_exe()?;
    if !cfg!(target_os = "linux") {
        return Ok(Command::new(program));
    }
    // The standard library cannot limit a child's memory.
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!(r#"ulimit -v {MEMORY_KIB}; exec "$0" "$@""#)).arg(program);
    Ok(shell)
}

fn lost(status: &str, start: Instant) -> Run {
    Run {
        verdict: Verdict::False,
        status: status.to_owned(),
        objective: f64::NAN,
        points: 0,
        iterations: 0,
        seconds: start.elapsed().as_secs_f64(),
    }
}
