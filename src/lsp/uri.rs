//! Between files and the addresses by which an editor knows them.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// `None` for a text that is in no file, such as one that was never saved.
pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    let address = uri.as_str().strip_prefix("file:")?;
    let decoded = percent_decode_str(address).decode_utf8().ok()?;
    let local = decoded.strip_prefix("//localhost").or(decoded.strip_prefix("//"));
    let path = local.filter(|path| path.starts_with('/')).unwrap_or(&decoded);
    // On Windows a drive follows the slash: `file:///C:/rules.mdl`.
    let has_drive = cfg!(windows) && path.get(2..3) == Some(":");
    Some(path[usize::from(has_drive)..].into())
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    let mut path = path.to_str()?.to_owned();
    if cfg!(windows) {
        path = format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/"));
    }
    format!("file://{}", utf8_percent_encode(&path, ESCAPED)).parse().ok()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn any_name_comes_back_from_its_address() {
        let path = Path::new("/a b/100%/[é]#?.mdl");
        assert_eq!(path_of(&uri_of(path).unwrap()).as_deref(), Some(path));
        let read = |uri: &str| path_of(&uri.parse().unwrap());
        for uri in ["file:///a%2Bb", "file:/a+b", "file://localhost/a+b"] {
            assert_eq!(read(uri), Some("/a+b".into()));
        }
        assert_eq!(read("untitled:Untitled-1"), None);
    }
}
