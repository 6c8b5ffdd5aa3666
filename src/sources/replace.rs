//! Giving a user's file new content, while all else about it stays as it is.
//!
//! A new file that takes over the name is best: no reader sees half of it, and a crash loses nothing.
//! Where it could not stand in for the old file, that is overwritten, and a copy is kept meanwhile.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use super::disk;

/// As many symbolic links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// What the other names of a file, its hard links, hold afterwards.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    NewContent,
    /// The old file is never written to.
    OldContent,
}

/// A name, and then each to which a symbolic link leads from it. Their folders are canonical.
pub fn chain(path: &Path) -> io::Result<Vec<PathBuf>> {
    let (mut names, mut next) = (Vec::new(), path.to_owned());
    while names.len() <= MOST_LINKS {
        let name = next.file_name().ok_or(ErrorKind::InvalidFilename)?;
        let folder = folder_of(&next).canonicalize()?;
        let link = folder.join(name).read_link();
        names.push(folder.join(name));
        match link {
            Ok(link) => next = folder.join(link),
            Err(_) => return Ok(names),
        }
    }
    Err(io::Error::other("its symbolic links form a cycle"))
}

/// The canonical name of the file that a name leads to, which need not exist yet.
pub fn target(path: &Path) -> io::Result<PathBuf> {
    Ok(chain(path)?.pop().ok_or(ErrorKind::NotFound)?)
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Checks that the user may write a file, or create it. To rename another over it takes only the
/// folder's permission, which would override the file's own.
pub fn check_writable(file: &Path) -> io::Result<()> {
    let old = fs::metadata(file).ok();
    // This holds for root too.
    if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
        return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
    }
    // The file is not opened, since it may be SQLite's.
    #[cfg(unix)]
    {
        use rustix::fs::{Access, AtFlags, CWD, accessat};
        let path = if old.is_some() { file } else { folder_of(file) };
        accessat(CWD, path, Access::WRITE_OK, AtFlags::EACCESS)?;
    }
    Ok(())
}

pub fn has_other_names(file: &Path) -> bool {
    cfg_select! {
        unix => {
            fs::metadata(file).is_ok_and(|file| std::os::unix::fs::MetadataExt::nlink(&file) > 1)
        }
        _ => { _ = file; false }
    }
}

/// Writes a regular file, whose name is canonical. After an error it has its old content.
pub fn write(file: &Path, content: &[u8], links: Links) -> io::Result<()> {
    check_writable(file)?;
    let may_overwrite = links == Links::NewContent && file.exists();
    if may_overwrite && has_other_names(file) {
        return overwrite(file, content);
    }
    let rename = || {
        let (mut new, name) = successor(file, ".mdl-")?;
        new.write_all(content)?;
        inherit(&new, file).or_else(|error| if may_overwrite { Err(error) } else { Ok(()) })?;
        new.sync_all()?;
        drop(new);
        Ok::<_, io::Error>(name.persist(file)?)
    };
    match rename() {
        Ok(()) => sync_folder(file),
        // The owner cannot be given away, the folder takes no new file, or the file is a mount point.
        Err(error) if may_overwrite && !is_lack_of_room(&error) => overwrite(file, content),
        Err(error) => Err(error),
    }
}

fn is_lack_of_room(error: &io::Error) -> bool {
    use ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    matches!(error.kind(), FileTooLarge | QuotaExceeded | StorageFull)
}

/// An empty file beside another, to take its place. It is removed when its name is dropped. If the
/// other exists, this one is private until it [inherits](inherit) from it.
pub fn successor(file: &Path, prefix: &str) -> io::Result<(File, TempPath)> {
    let mut options = File::options();
    options.read(true).write(true).create_new(true);
    #[cfg(unix)]
    if file.exists() {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let mut names = tempfile::Builder::new();
    let new =
        names.prefix(prefix).suffix(".tmp").make_in(folder_of(file), |it| options.open(it))?;
    Ok(new.into_parts())
}

/// Gives a new file the group, owner, extended attributes and mode of an old one, if there is one.
/// After an error it has all of them that the user may give it.
pub fn inherit(new: &File, old: &Path) -> io::Result<()> {
    let Ok(wanted) = fs::metadata(old) else { return Ok(()) };
    let steps = [
        #[cfg(unix)]
        inherit_owners(new, &wanted),
        #[cfg(any(target_os = "linux", target_os = "macos"))]
        inherit_attributes(new, old),
        // Last, because a change of owner clears the set-ID bits.
        new.set_permissions(wanted.permissions()),
    ];
    steps.into_iter().collect()
}

#[cfg(unix)]
fn inherit_owners(new: &File, wanted: &fs::Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};
    let own = new.metadata()?;
    let unless = |wanted: u32, own: u32| (wanted != own).then_some(wanted);
    // Any member may choose the group, but only root the owner.
    let group = fchown(new, None, unless(wanted.gid(), own.gid()));
    group.and(fchown(new, unless(wanted.uid(), own.uid()), None))
}

/// On Linux, access control lists and security labels are among them.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn inherit_attributes(new: &File, old: &Path) -> io::Result<()> {
    use rustix::fs::{
        XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr, getxattr, listxattr,
    };
    use rustix::io::{Errno, Result};

    fn bytes(call: impl FnOnce(&mut [u8]) -> Result<usize>) -> Result<Vec<u8>> {
        // The most that Linux allows for a list or a value.
        let mut buffer = vec![0; 1 << 16];
        let length = call(&mut buffer)?;
        buffer.truncate(length);
        Ok(buffer)
    }
    fn names(list: &[u8]) -> impl Iterator<Item = &[u8]> {
        list.split(|&byte| byte == 0).filter(|name| !name.is_empty())
    }

    let wanted = match bytes(|buffer| listxattr(old, buffer)) {
        Err(Errno::NOTSUP) => return Ok(()),
        listed => listed?,
    };
    // A folder can hand an access control list to each new file.
    for name in names(&bytes(|buffer| flistxattr(new, buffer))?) {
        if names(&wanted).all(|wanted| wanted != name) {
            fremovexattr(new, name)?;
        }
    }
    for name in names(&wanted) {
        let value = bytes(|buffer| getxattr(old, name, buffer))?;
        if bytes(|buffer| fgetxattr(new, name, buffer)).as_ref() != Ok(&value) {
            fsetxattr(new, name, &value, XattrFlags::empty())?;
        }
    }
    Ok(())
}

/// Brings the name of a file to the disk, so that a crash does not bring an older file back.
pub fn sync_folder(file: &Path) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder_of(file)).and_then(|folder| folder.sync_all()) {
        // Some systems cannot open or sync a folder, and none can without the right to list it.
        Err(error) if [InvalidInput, PermissionDenied, Unsupported].contains(&error.kind()) => {
            Ok(())
        }
        result => result,
    }
}

/// Writes into the file itself. Its old content is on the disk in a copy until the new one is there.
fn overwrite(file: &Path, content: &[u8]) -> io::Result<()> {
    let old = disk::read(file)?;
    let mut handle = File::options().write(true).open(file)?;
    let permissions = handle.metadata()?.permissions();
    let copy =
        keep(file, &old, folder_of(file)).or_else(|_| keep(file, &old, &std::env::temp_dir()))?;
    let mut fill = |content: &[u8]| {
        // The file is cut only afterwards, so that it keeps the room that the old content needs.
        handle.rewind()?;
        handle.write_all(content)?;
        handle.set_len(content.len() as u64)?;
        // Writing clears the set-ID bits, and only the owner can set them again.
        _ = handle.set_permissions(permissions.clone());
        handle.sync_all()
    };
    let Err(error) = fill(content) else { return Ok(()) };
    if fill(&old).is_ok() {
        return Err(error);
    }
    let (_, copy) = copy.keep()?;
    Err(io::Error::new(error.kind(), format!("{error}; its old content is in {}", copy.display())))
}

/// A private copy of a file's content, named after the file.
fn keep(file: &Path, content: &[u8], folder: &Path) -> io::Result<NamedTempFile> {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    // The name must stay within the usual 255 bytes.
    let prefix = format!("{}.", &name[..name.floor_char_boundary(200)]);
    let mut copy = tempfile::Builder::new().prefix(&prefix).suffix(".old").tempfile_in(folder)?;
    copy.write_all(content)?;
    copy.as_file().sync_all()?;
    sync_folder(copy.path())?;
    Ok(copy)
}
