//! TLS as libpq's `sslmode` and `sslrootcert` describe it.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::InconsistentKeys::KeyMismatch;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, crypto, version};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::url::invalid;
use super::verifier::{Check, Verifier};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::disk;
use crate::syntax::printable;

/// From the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyIssuer,
    VerifyName,
}

impl Mode {
    pub const NAMES: [(&str, Mode); 6] = [
        ("disable", Mode::Disable),
        ("allow", Mode::Prefer),
        ("prefer", Mode::Prefer),
        ("require", Mode::Require),
        ("verify-ca", Mode::VerifyIssuer),
        ("verify-full", Mode::VerifyName),
    ];
}

/// A version of TLS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Version {
    /// Before 1.2, and never used.
    Obsolete,
    V1_2,
    V1_3,
}

impl Version {
    pub const NAMES: [(&str, Version); 4] = [
        ("TLSv1", Version::Obsolete),
        ("TLSv1.1", Version::Obsolete),
        ("TLSv1.2", Version::V1_2),
        ("TLSv1.3", Version::V1_3),
    ];
}

/// The `sslrootcert` that stands for the operating system's authorities.
const SYSTEM: &str = "system";

#[derive(Clone, Debug, PartialEq)]
pub struct Tls {
    mode: Mode,
    /// Present exactly if the mode verifies.
    roots: Option<PathBuf>,
    /// The client's certificate and key.
    identity: Option<(PathBuf, PathBuf)>,
    versions: RangeInclusive<Version>,
    /// Whether the handshake names the host, which it does in plain text.
    pub sends_name: bool,
}

impl Tls {
    pub fn new(
        mode: Option<Mode>,
        roots: Option<PathBuf>,
        certificate: Option<PathBuf>,
        key: Option<PathBuf>,
    ) -> Result<Self> {
        let is_system = roots.as_deref() == Some(Path::new(SYSTEM));
        let mode = match mode {
            None | Some(Mode::VerifyName) if is_system => Mode::VerifyName,
            // Anyone can get some certificate from a public authority.
            _ if is_system => return Err(invalid("`sslrootcert=system` needs `verify-full`")),
            Some(Mode::Require) if roots.is_some() => Mode::VerifyIssuer,
            mode => mode.unwrap_or(Mode::Prefer),
        };
        if mode >= Mode::VerifyIssuer && roots.is_none() {
            return Err(invalid("there is no root certificate to verify the server with")
                .hint("set `sslrootcert` to a PEM file, or to `system`"));
        }
        if certificate.is_some() && key.is_none() {
            return Err(invalid("the client certificate has no key").hint("set `sslkey`"));
        }
        let roots = roots.filter(|_| mode >= Mode::VerifyIssuer);
        let identity = certificate.zip(key).filter(|_| mode > Mode::Disable);
        Ok(Self {
            mode,
            roots,
            identity,
            versions: Version::V1_2..=Version::V1_3,
            sends_name: true,
        })
    }

    pub fn limit_versions(&mut self, least: Option<Version>, most: Option<Version>) -> Result<()> {
        let least = least.unwrap_or(Version::V1_2).max(Version::V1_2);
        self.versions = least..=most.unwrap_or(Version::V1_3);
        if self.versions.is_empty() {
            return Err(invalid("the limits on TLS leave neither version 1.2 nor 1.3")
                .hint("check `ssl_min_protocol_version` and `ssl_max_protocol_version`"));
        }
        Ok(())
    }

    /// Whether the server is verified against the certificates in a file.
    pub fn has_root_file(&self) -> bool {
        self.roots.as_ref().is_some_and(|path| path != Path::new(SYSTEM))
    }

    pub fn negotiation(&self) -> SslMode {
        match self.mode {
            Mode::Disable => SslMode::Disable,
            Mode::Prefer => SslMode::Prefer,
            _ => SslMode::Require,
        }
    }

    pub fn connector(&self) -> Result<MakeRustlsConnect> {
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds anywhere")]
        let provider = Arc::new(crypto::ring::default_provider());
        let keys = provider.key_provider;
        let trusted = match &self.roots {
            Some(path) if path == Path::new(SYSTEM) => {
                rustls_native_certs::load_native_certs().certs
            }
            Some(path) => certificates(path)?,
            None => Vec::new(),
        };
        let check = match self.mode {
            Mode::Disable | Mode::Prefer | Mode::Require => Check::Key,
            Mode::VerifyIssuer => Check::Issuer,
            Mode::VerifyName => Check::Name,
        };
        let verifier = Verifier::new(check, trusted, provider.signature_verification_algorithms);
        let known = [(Version::V1_2, &version::TLS12), (Version::V1_3, &version::TLS13)];
        let allowed = known.into_iter().filter(|(version, _)| self.versions.contains(version));
        let builder = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&allowed.map(|(_, version)| version).collect::<Vec<_>>())
            .map_err(invalid)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match &self.identity {
            Some((certificate, path)) => {
                let key =
                    PrivateKeyDer::from_pem_slice(&read(path)?).map_err(|e| unreadable(path, e))?;
                let key = keys.load_private_key(key).map_err(|error| unreadable(path, error))?;
                let identity = CertifiedKey::new(certificates(certificate)?, key);
                // rustls cannot read a certificate of version 1, which the server may well accept.
                if let Err(rustls::Error::InconsistentKeys(KeyMismatch)) = identity.keys_match() {
                    return Err(unreadable(path, "it is not the key of the client certificate"));
                }
                builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity)))
            }
            None => builder.with_no_client_auth(),
        };
        config.enable_sni = self.sends_name;
        Ok(MakeRustlsConnect::new(config))
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    disk::read(path).map_err(|error| unreadable(path, error))
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    match CertificateDer::pem_slice_iter(&read(path)?).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if certificates.is_empty() => {
            Err(unreadable(path, "it has no certificate"))
        }
        result => result.map_err(|error| unreadable(path, error)),
    }
}

fn unreadable(path: &Path, cause: impl Display) -> Diagnostic {
    let message = format!("cannot use `{}` for TLS: {cause}", path.display());
    Diagnostic::new(Code::FileUnreadable, printable(&message))
}
