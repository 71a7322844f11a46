//! A large wrong file is refused by its start. `cargo bench --bench readers` has the times.
#![cfg(unix)]

use std::io::Write;
use std::os::fd::AsRawFd;
use std::path::Path;

use phs::{Error, Guess, Samples, Solution, Sweep, Table};

use crate::results::{Delivery, with_file};
use crate::solving::builtin;

type Reader = fn(&Path) -> Result<(), Error>;

const READERS: [(&str, Reader); 5] = [
    ("guess", |path| Guess::load_for(&Delivery::default(), path).map(drop)),
    ("result", |path| Solution::load(path).map(drop)),
    ("table", |path| Table::<1>::from_csv(path).map(drop)),
    ("samples", |path| Samples::<1>::from_csv(path).map(drop)),
    ("cases", |path| Sweep::from_csv(path).run(&Delivery::default(), &builtin()).map(drop)),
];
/// Three of the pieces that a file is read in, and a pipe's buffer.
const MOST_TAKEN: usize = 13 << 20;

/// The error for `start` and then `filler` over and over, unless the reader takes too much of it.
fn refusal(read: Reader, start: &str, filler: &[u8]) -> Option<String> {
    let (output, mut input) = std::io::pipe().unwrap();
    let block = filler.repeat((1 << 16) / filler.len());
    std::thread::scope(|scope| {
        let is_left_early = scope.spawn(move || {
            input.write_all(start.as_bytes()).unwrap();
            (0..MOST_TAKEN / block.len()).any(|_| input.write_all(&block).is_err())
        });
        let error = read(Path::new(&format!("/dev/fd/{}", output.as_raw_fd()))).unwrap_err();
        drop(output);
        is_left_early.join().unwrap().then(|| error.to_string())
    })
}

#[test]
fn every_reader_leaves_endless_junk_early() {
    let prose = b"The quick brown fox jumps over the lazy dog, and runs off.\n";
    let junk: [(&str, &[u8]); 6] = [
        ("", prose),
        ("", b"\x7fELF\x02\x01\0\0"),
        ("", b"x"),
        ("t,distance\n0,1\n", b"and so on\n"),
        ("t,distance\n0,\"", prose),
        ("{\"format\": 2, \"problem\": \"", b"x"),
    ];
    for (name, read) in READERS {
        for (start, filler) in junk {
            let message = refusal(read, start, filler);
            assert!(
                message.as_ref().is_some_and(|m| m.len() < 500),
                "{name}, {start:?}: {message:?}"
            );
        }
    }
    let other = refusal(READERS[1].1, "{\"rows\": [", b"{\"name\": \"a rather long text\"}, ");
    assert!(other.unwrap().ends_with("its first 4 MiB have no `format`"));
}

#[test]
fn a_file_past_the_limit_is_refused_by_its_size() {
    with_file("big.csv", "0,1\n".repeat(1 << 20), |path| {
        // The rest is a hole, which takes no room.
        std::fs::File::options().write(true).open(path).unwrap().set_len(2 << 30).unwrap();
        for (name, read) in READERS {
            let message = read(path).unwrap_err().to_string();
            assert!(message.contains("larger than the limit of"), "{name}: {message}");
        }
        let sweep = Sweep::new(&["distance"], [[4.0]]).output(path);
        let message = sweep.run(&Delivery::default(), &builtin()).unwrap_err().to_string();
        assert!(message.contains("not this sweep's output"), "{message}");
        assert_eq!(path.metadata().unwrap().len(), 2 << 30);
    });
}
