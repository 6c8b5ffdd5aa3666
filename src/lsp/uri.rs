//! Between files and the addresses by which an editor knows them.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use rustc_hash::FxHashMap;
use serde_json::Value;

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// An address as an editor writes it. Some leave brackets, spaces or accents as they are, though a
/// URI may not have them.
pub fn parse(written: &str) -> Option<Uri> {
    written.parse().ok().or_else(|| {
        let (scheme, rest) = written.split_once(':')?;
        let bytes: Vec<u8> = percent_decode_str(rest).collect();
        format!("{scheme}:{}", percent_encode(&bytes, ESCAPED)).parse().ok()
    })
}

/// How the editor writes the addresses that [`parse`] had to mend. It may not know them in any
/// other form.
#[derive(Default)]
pub struct Spellings(FxHashMap<String, String>);

impl Spellings {
    pub fn note(&mut self, uri: &Uri, written: &str) {
        if uri.as_str() == written {
            self.0.remove(written);
        } else {
            self.0.insert(uri.as_str().to_owned(), written.to_owned());
        }
    }

    /// Puts them into a message, where an address is a field `uri` or a key of `changes`.
    pub fn restore(&self, message: &mut Value) {
        match message {
            _ if self.0.is_empty() => {}
            Value::Array(items) => items.iter_mut().for_each(|item| self.restore(item)),
            Value::Object(fields) => {
                let spelled = |uri: String| self.0.get(&uri).cloned().unwrap_or(uri);
                for (name, value) in fields {
                    match (name.as_str(), value) {
                        ("uri", Value::String(uri)) => *uri = spelled(std::mem::take(uri)),
                        ("changes", Value::Object(changes)) => {
                            let old = std::mem::take(changes).into_iter();
                            *changes = old.map(|(uri, edits)| (spelled(uri), edits)).collect();
                        }
                        (_, value) => self.restore(value),
                    }
                }
            }
            _ => {}
        }
    }
}

/// `None` for a text that is in no file, such as one that was never saved.
pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    let (_, address) =
        uri.as_str().split_once(':').filter(|it| it.0.eq_ignore_ascii_case("file"))?;
    let local = address.strip_prefix("//localhost").or(address.strip_prefix("//"));
    let path = percent_decode_str(local.filter(|path| path.starts_with('/')).unwrap_or(address));
    cfg_select! {
        unix => {
            use std::os::unix::ffi::OsStringExt;
            Some(std::ffi::OsString::from_vec(path.collect()).into())
        }
        _ => {
            let path = path.decode_utf8().ok()?;
            // A drive follows the slash: `file:///C:/rules.mdl`.
            Some(path[usize::from(path.get(2..3) == Some(":"))..].into())
        }
    }
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    let bytes = match cfg!(windows) {
        true => {
            format!("/{}", path.to_str()?.trim_start_matches(r"\\?\").replace('\\', "/")).into()
        }
        false => path.as_os_str().as_encoded_bytes().to_vec(),
    };
    format!("file://{}", percent_encode(&bytes, ESCAPED)).parse().ok()
}

#[cfg(all(test, unix))]
mod tests {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    #[test]
    fn any_name_comes_back_from_its_address() {
        for path in [Path::new("/a b/100%/[é]#?.mdl"), OsStr::from_bytes(b"/caf\xe9").as_ref()] {
            assert_eq!(path_of(&uri_of(path).unwrap()).as_deref(), Some(path));
        }
        let read = |uri: &str| path_of(&parse(uri).unwrap());
        for uri in ["file:///a%2Bb", "file:/a+b", "file://localhost/a+b", "FILE:///a+b"] {
            assert_eq!(read(uri), Some("/a+b".into()));
        }
        assert_eq!(read("file:///[é] a%20b/100%/{^}"), Some("/[é] a b/100%/{^}".into()));
        assert_eq!(read("untitled:Untitled-1"), None);
    }
}
