//! Writing a file so that it is either whole or untouched.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::io_error;
use crate::solution::Error;

/// Replaces the file at `path` by what `content` writes, or leaves it as it was.
pub(crate) fn write_atomically(
    path: &Path,
    content: &dyn Fn(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let fill = |file: &File| {
        let mut writer = BufWriter::new(file);
        content(&mut writer)?;
        writer.flush()
    };
    let write = || match draft(path)? {
        None => fill(&File::options().append(true).open(path)?),
        Some((draft, target)) => {
            fill(draft.as_file())?;
            draft.as_file().sync_all()?;
            draft.persist(target).map(drop).map_err(|failure| failure.error)
        }
    };
    write().map_err(io_error(path))
}

/// Fails now if [`write_atomically`] would fail later for want of a folder or of permission.
#[cfg(any(feature = "cli", test))]
pub(crate) fn check_writable(path: &Path) -> Result<(), Error> {
    draft(path).map(drop).map_err(io_error(path))
}

/// An empty file beside the one that it is to replace, and that one's path with links followed.
/// A device or a pipe has none: it is written to directly.
fn draft(path: &Path) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let existing = fs::metadata(path).ok();
    let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    if names_folder || path.file_name().is_none() || existing.as_ref().is_some_and(|m| m.is_dir()) {
        return Err(io::Error::new(io::ErrorKind::IsADirectory, "this is a folder, not a file"));
    }
    // /dev/stdout is a link to a plain file where output is redirected, which must not be replaced.
    let is_stream = links(path).any(|path| {
        path.starts_with("/dev/fd")
            || path.starts_with("/proc")
            || path.parent() == Some(Path::new("/dev"))
    });
    if existing.as_ref().is_some_and(|metadata| is_stream || !metadata.is_file()) {
        return Ok(None);
    }
    if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "this file is read-only"));
    }
    let target = destination(path)?;
    let folder = target.parent().unwrap_or(&target);
    // `File::create_new` gives the usual permissions, where a temporary file's are private.
    let draft =
        tempfile::Builder::new().prefix(".phs").make_in(folder, |path| File::create_new(path))?;
    if let Some(metadata) = existing {
        draft.as_file().set_permissions(metadata.permissions())?;
    }
    Ok(Some((draft, target)))
}

/// The file that `path` stands for, with all links followed. It need not exist, but its folder must.
pub(crate) fn destination(path: &Path) -> io::Result<PathBuf> {
    if let Ok(file) = path.canonicalize() {
        return Ok(file);
    }
    let last = std::path::absolute(links(path).last().unwrap_or_default())?;
    if last.is_symlink() {
        return Err(io::Error::other("its links run in a circle"));
    }
    let folder = last.parent().and_then(|folder| folder.canonicalize().ok());
    match (folder.filter(|folder| folder.is_dir()), last.file_name()) {
        (Some(folder), Some(name)) => Ok(folder.join(name)),
        _ => Err(io::Error::new(io::ErrorKind::NotFound, "its folder is missing")),
    }
}

/// `path`, and then what each link points to.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    /// As many as Linux follows.
    const MOST: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(1 + MOST)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result.json");
        write_atomically(&path, &|out| out.write_all(b"old")).unwrap();
        let failed = write_atomically(&path, &|out| {
            out.write_all(b"half")?;
            Err(io::Error::other("the disk is full"))
        });
        assert!(failed.unwrap_err().to_string().ends_with("result.json: the disk is full"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_folder_or_a_missing_one_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let message = |path: &Path| check_writable(path).unwrap_err().to_string();
        assert!(message(folder.path()).contains("a folder, not a file"));
        assert!(message(&folder.path().join("no/such.json")).contains("folder is missing"));
    }

    #[cfg(unix)]
    #[test]
    fn a_link_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let (file, link) = (folder.path().join("file"), folder.path().join("link"));
        fs::write(&file, "old").unwrap();
        std::os::unix::fs::symlink(&file, &link).unwrap();
        write_atomically(&link, &|out| out.write_all(b"new")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&file).unwrap(), b"new");
    }

    #[cfg(unix)]
    #[test]
    fn a_link_to_no_file_yet_is_written_through() {
        use std::os::unix::fs::symlink;
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        fs::create_dir(path("inner")).unwrap();
        for (link, to) in
            [("a", "inner/b"), ("inner/b", "../file"), ("lost", "no/file"), ("o", "o")]
        {
            symlink(to, path(link)).unwrap();
        }
        write_atomically(&path("a"), &|out| out.write_all(b"new")).unwrap();
        assert!(path("a").is_symlink() && path("inner/b").is_symlink());
        assert_eq!(fs::read(path("file")).unwrap(), b"new");
        assert!(
            check_writable(&path("lost")).unwrap_err().to_string().contains("folder is missing")
        );
        assert!(check_writable(&path("o")).unwrap_err().to_string().contains("in a circle"));
    }
}
