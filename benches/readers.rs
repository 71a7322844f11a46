//! How long each reader takes to refuse 1 GB of junk under a cap of 2 GB, and how its time and
//! memory grow with a valid file. Each read is a process of its own. It needs Linux.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use phs::{Guess, Options, Samples, Solution, Sweep, Table};

phs::ocp! {
    problem Drift {
        data x0 = 0, x1 = 1;
        time t;
        state x;
        control u;
        der(x) = u;
        [t.start, t.end, x.start, x.end] == [0, 1, x0, x1];
        minimize integral(u^2);
    }
}

type Outcome<T> = Result<T, Box<dyn Error>>;

const READERS: [&str; 6] = ["guess", "table", "samples", "cases", "result", "sweep's output"];
const CAP_KIB: u64 = 2_000_000_000 / 1024;
/// The second is just within the size that a CSV file may have, so that it has to be read.
const JUNK_BYTES: [usize; 2] = [1_000_000_000, 530_000_000];
const PROSE: &[u8] = b"The quick brown fox jumps over the lazy dog, and runs off.\n";
/// The name of each kind of junk, its start, and what follows over and over.
const JUNK: [(&str, &str, &[u8]); 12] = [
    ("prose", "", PROSE),
    ("binary", "", b"\x7fELF\x02\x01\0\0"),
    ("one word", "", b"x"),
    ("commas", "t,x0\n0,1\n", b",,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,\n"),
    ("blank lines", "", b" \n"),
    ("rows, then spaces", "t x0\n0 1\n", b"                               \n"),
    ("a log", "", b"2024-05-01 12:00:00 INFO worker 7 has finished its task in 15 ms\n"),
    ("digits", "", b"7\n"),
    ("rows, then prose", "t,x0\n0,1\n", PROSE),
    ("other JSON", "{\"rows\": [", b"{\"name\": \"a text\", \"size\": 12.5}, "),
    ("endless numbers", "{\"format\": 2, \"phases\": [{\"time\": [", b"0,"),
    ("endless notes", "{\"format\": 2, \"notes\": [", b"\"a note\","),
];
const ROWS: [usize; 2] = [100_000, 1_000_000];
const REPEATS: usize = 3;

fn read(reader: &str, path: &Path) -> Result<(), phs::Error> {
    let cancelled = Options::default().threads(1).on_progress(|_| ControlFlow::Break(()));
    let sweep = |sweep: Sweep| sweep.run(&Drift::default(), &cancelled).map(drop);
    match reader {
        "guess" => Guess::load_for(&Drift::default(), path).map(drop),
        "table" => Table::<1>::from_csv(path).map(drop),
        "samples" => Samples::<1>::from_csv(path).map(drop),
        "cases" => sweep(Sweep::from_csv(path)),
        "result" => Solution::load(path).map(drop),
        _ => sweep(Sweep::new(&["x0"], [[0.0]]).output(path)),
    }
}

/// Prints the seconds that one read takes, the megabytes that it adds, and whether it succeeds.
fn report_on(reader: &str, path: &Path) -> Outcome<()> {
    let peak = || -> Outcome<f64> {
        let status = fs::read_to_string("/proc/self/status")?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no peak")?;
        Ok(line.trim_end_matches("kB").trim().parse::<f64>()? * 1024e-6)
    };
    let (before, start) = (peak()?, Instant::now());
    let is_read = read(reader, path).is_ok();
    println!("{} {} {}", start.elapsed().as_secs_f64(), peak()? - before, u8::from(is_read));
    Ok(())
}

/// The seconds and the megabytes of a read under the cap.
fn measure(reader: &str, path: &Path, is_valid: bool) -> Outcome<[f64; 2]> {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("ulimit -v {CAP_KIB} && exec \"$0\" read \"$@\"")]);
    let output = command.arg(std::env::current_exe()?).arg(reader).arg(path).output()?;
    let figures = String::from_utf8(output.stdout)?;
    match figures.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?[..] {
        [seconds, megabytes, is_read] if (is_read == 1.0) == is_valid => Ok([seconds, megabytes]),
        _ => Err(format!("{reader}: {figures}{}", String::from_utf8_lossy(&output.stderr)).into()),
    }
}

fn junk(path: &Path) -> Outcome<()> {
    let mut worst = [(0.0, "", 0.0_f64); READERS.len()];
    for (kind, start, filler) in JUNK {
        let (mut file, block) = (File::create(path)?, filler.repeat(1 << 16));
        file.write_all(start.as_bytes())?;
        (0..JUNK_BYTES[0].div_ceil(block.len())).try_for_each(|_| file.write_all(&block))?;
        for bytes in JUNK_BYTES {
            file.set_len(bytes as u64)?;
            for (reader, worst) in READERS.iter().zip(&mut worst) {
                let [seconds, megabytes] = measure(reader, path, false)?;
                let (slowest, kind) =
                    if seconds > worst.0 { (seconds, kind) } else { (worst.0, worst.1) };
                *worst = (slowest, kind, worst.2.max(megabytes));
            }
        }
    }
    println!("| junk for | slowest refusal, s | of | most memory, MB |\n| --- | --- | --- | --- |");
    for (reader, (seconds, kind, megabytes)) in READERS.iter().zip(worst) {
        println!("| {reader} | {seconds:.2} | {kind} | {megabytes:.0} |");
    }
    Ok(())
}

fn write_valid(reader: &str, path: &Path, rows: usize) -> Outcome<()> {
    if reader == "result" {
        let options = Options::default().points(4, 4).intervals(rows / 40).max_refinements(0);
        let outcome = Drift::default().solve_with(&options);
        let solution = outcome.as_deref().map_or_else(phs::Error::solution, Some);
        return Ok(solution.ok_or("no result")?.save(path)?);
    }
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "{}", if reader == "cases" { "x0,x1" } else { "t,x" })?;
    for time in (0..rows).map(|row| row as f64 / rows as f64) {
        writeln!(file, "{time},{}", time.sin())?;
    }
    Ok(file.flush()?)
}

fn valid(path: &Path) -> Outcome<()> {
    println!("| valid | MB of file | s | MB of memory | ten times the rows: time | memory |");
    println!("| --- | --- | --- | --- | --- | --- |");
    for reader in &READERS[..READERS.len() - 1] {
        let mut figures = Vec::new();
        for rows in ROWS {
            write_valid(reader, path, rows)?;
            let runs = (0..REPEATS).map(|_| measure(reader, path, true));
            let best =
                runs.collect::<Outcome<Vec<_>>>()?.into_iter().min_by(|a, b| a[0].total_cmp(&b[0]));
            figures.push((path.metadata()?.len() as f64 * 1e-6, best.ok_or("no run")?));
        }
        let ((size, [seconds, memory]), (_, large)) = (figures[0], figures[1]);
        let (slower, larger) = (large[0] / seconds, large[1] / memory);
        println!(
            "| {reader} | {size:.1} | {seconds:.3} | {memory:.0} | {slower:.1} | {larger:.1} |"
        );
    }
    Ok(())
}

fn main() -> Outcome<()> {
    if let [_, word, reader, path] = &std::env::args().collect::<Vec<_>>()[..]
        && word == "read"
    {
        return report_on(reader, Path::new(path));
    }
    let folder = tempfile::tempdir()?;
    valid(&folder.path().join("valid"))?;
    println!();
    junk(&folder.path().join("junk"))
}
