//! The places that outputs go to, checked before the solve against the inputs and each other.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::arguments::Arguments;
use crate::files::{check_writable, destination, files_read, io_error, write_atomically};
use crate::nlp::Status;
use crate::solution::{Error, Solution};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stream {
    Output,
    Error,
}

impl Stream {
    pub fn name(self) -> &'static Path {
        Path::new(if self == Self::Output { "standard output" } else { "standard error" })
    }

    pub fn open(self) -> Box<dyn Write + Send> {
        if self == Self::Output { Box::new(io::stdout()) } else { Box::new(io::stderr()) }
    }

    /// Whether `path` leads where the stream does. Opened anew, it would have a place of its own in
    /// the file, and the two would write over each other.
    #[cfg(unix)]
    fn is_at(self, path: &Path) -> bool {
        use std::os::fd::AsFd;
        use std::os::unix::fs::MetadataExt;
        let identity = |file: io::Result<std::fs::Metadata>| file.ok().map(|m| (m.dev(), m.ino()));
        let own = match self {
            Self::Output => io::stdout().as_fd().try_clone_to_owned(),
            Self::Error => io::stderr().as_fd().try_clone_to_owned(),
        };
        let own = identity(own.and_then(|own| std::fs::File::from(own).metadata()));
        own.is_some() && own == identity(path.metadata()) && !is_void(path)
    }

    #[cfg(not(unix))]
    fn is_at(self, _: &Path) -> bool {
        false
    }
}

#[derive(Clone, PartialEq)]
pub(super) enum Target {
    Stream(Stream),
    /// As it was typed.
    File(PathBuf),
}

impl Target {
    fn of(path: &Path) -> Self {
        if path == Path::new("-") || path == Path::new("/dev/stdout") {
            return Self::Stream(Stream::Output);
        }
        let stream = [Stream::Output, Stream::Error].into_iter().find(|stream| stream.is_at(path));
        stream.map_or_else(|| Self::File(path.to_owned()), Self::Stream)
    }

    /// A reader that leaves early, as `head` does, is no error.
    pub fn write(&self, content: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let stream = match self {
            Self::File(path) => return write_atomically(path, content),
            Self::Stream(stream) => stream,
        };
        let mut out = BufWriter::new(stream.open());
        match content(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            result => result.map_err(io_error(stream.name())),
        }
    }
}

/// Any number of outputs may be thrown away.
fn is_void(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|path| path == Path::new("/dev/null"))
}

/// Files are known by their [`destination`], and streams by their names.
pub(super) struct Targets {
    /// With who reads each.
    inputs: BTreeMap<PathBuf, &'static str>,
    /// With the flag that writes each.
    outputs: BTreeMap<PathBuf, &'static str>,
}

impl Targets {
    /// The problem's tables and the guess must have been read by now.
    pub fn new(arguments: &Arguments) -> Self {
        let mut inputs: BTreeMap<_, _> =
            files_read().into_iter().map(|file| (file, "the problem")).collect();
        let named = (arguments.guess.iter().map(|path| (path, "--guess")))
            .chain(arguments.cases.iter().map(|path| (path, "--cases")))
            .chain(arguments.compare.iter().map(|path| (path, "--compare")));
        let files = named.filter(|(path, _)| path.is_file());
        inputs.extend(files.filter_map(|(path, flag)| Some((destination(path).ok()?, flag))));
        Self { inputs, outputs: BTreeMap::new() }
    }

    /// Refuses now what would destroy an input, or fail after a long solve.
    pub fn add(&mut self, flag: &'static str, path: &Path) -> Result<Target, Error> {
        let target = Target::of(path);
        if let Target::File(path) = &target {
            check_writable(path)?;
        }
        self.claim(flag, path, target)
    }

    /// A sweep adds to its file in place, and resumes from it even if its output is sent there too.
    pub fn add_log(&mut self, path: &Path) -> Result<Target, Error> {
        let is_plain = path != Path::new("-") && path.symlink_metadata().is_ok_and(|m| m.is_file());
        self.claim(
            "--csv",
            path,
            if is_plain { Target::File(path.to_owned()) } else { Target::of(path) },
        )
    }

    fn claim(&mut self, flag: &'static str, path: &Path, target: Target) -> Result<Target, Error> {
        let place = match &target {
            Target::File(path) if is_void(path) => return Ok(target),
            Target::File(path) => destination(path).map_err(io_error(path))?,
            Target::Stream(stream) => stream.name().to_owned(),
        };
        let path = path.display();
        if let Some(reader) = self.inputs.get(&place) {
            return Err(Error::input(format!(
                "{flag} must not be the file that {reader} reads, {path}"
            )));
        }
        match self.outputs.insert(place, flag) {
            Some(other) => Err(Error::input(format!("{other} and {flag} both write to {path}"))),
            None => Ok(target),
        }
    }

    /// The folder of `1.json`, `2.json` and so on. It comes after the other outputs.
    pub fn add_results(&self, folder: &Path) -> Result<(), Error> {
        check_writable(&folder.join("1.json"))?;
        let folder = destination(folder).map_err(io_error(folder))?;
        let is_result = |file: &Path| {
            let name = file.file_name().and_then(|name| name.to_str()?.strip_suffix(".json"));
            file.parent() == Some(&folder) && name.is_some_and(|name| name.parse::<usize>().is_ok())
        };
        match self.inputs.iter().chain(&self.outputs).find(|(file, _)| is_result(file)) {
            Some((file, user)) => Err(Error::input(format!(
                "--results would replace {}, the file of {user}",
                file.display()
            ))),
            None => Ok(()),
        }
    }

    /// Lets `path` be replaced if it is a result that the solve starts from, and gives its status.
    pub fn release_start(&mut self, path: &Path) -> Option<Status> {
        let file = destination(path).ok()?;
        self.inputs.get(&file).filter(|&&reader| reader != "--compare")?;
        let status = Solution::load(path).ok()?.status();
        self.inputs.remove(&file);
        Some(status)
    }
}
