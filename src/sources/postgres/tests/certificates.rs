//! Certificates of X.509 version 1, as Citus makes them, and handshakes that fail.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    CertificateError, ClientConfig, ClientConnection, ServerConfig, ServerConnection, version,
};
use x509_cert::der::Decode;

use super::{Cluster, Scratch, chain};
use crate::diagnostic::{Code, Result};
use crate::sources::postgres::query::{Query, firsts};
use crate::sources::postgres::verifier::{Check, Verifier};
use crate::sources::postgres::{Connection, Settings};
use crate::sources::sql::FEW;
use crate::sources::testing::codes;

const KEYS: [&str; 2] = ["rsa:2048", "ec -pkeyopt ec_paramgen_curve:P-384"];

/// Writes `server.crt` and `server.key`, and gives what they hold.
fn make_old(folder: &Path, key: &str) -> (CertificateDer<'static>, PrivateKeyDer<'static>) {
    // Before OpenSSL 3.2 there is no `-x509v1`, and none is needed.
    let request = format!(
        "openssl req -x509 -config /dev/null -newkey {key} -nodes -subj /CN=old \
            -keyout server.key -out server.crt"
    );
    let line = format!("{request} -x509v1 || {request}");
    let output = Command::new("sh").args(["-c", &line]).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let certificate = CertificateDer::from_pem_file(folder.join("server.crt")).unwrap();
    let fields = x509_cert::Certificate::from_der(&certificate).unwrap().tbs_certificate;
    assert_eq!(fields.version, x509_cert::Version::V1);
    (certificate, PrivateKeyDer::from_pem_file(folder.join("server.key")).unwrap())
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_old_certificate_encrypts_but_is_not_verified() {
    let cluster = Cluster::start(0);
    let is_encrypted = |parameters: &str| -> Result<bool> {
        let settings =
            Settings::resolve(&format!("{}?{parameters}", cluster.url), &cluster.folder, &|_| {
                None
            })?;
        let query = Query::new("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
        Ok(firsts(&Connection::open(&settings, &Default::default())?.run(query)?)?[0])
    };
    for key in KEYS {
        make_old(&cluster.folder.join("main"), key);
        Cluster::script("crash", &cluster.folder, &["main"]);
        for parameters in ["", "sslmode=require&channel_binding=require"] {
            assert_eq!(is_encrypted(parameters), Ok(true), "{key}");
        }
        assert_eq!(is_encrypted("ssl_max_protocol_version=TLSv1.2"), Ok(true), "{key}");
        let error = is_encrypted("sslmode=verify-ca&sslrootcert=main/server.crt").unwrap_err();
        assert!(error.to_string().ends_with("version 3, and cannot be verified"), "{error}");
    }
}

#[test]
#[ignore = "needs the openssl command"]
fn the_server_must_have_the_key_of_an_old_certificate() {
    let folder = tempfile::tempdir().unwrap();
    #[allow(deprecated, reason = "it is the provider in use")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let handshake = |certificate: &CertificateDer<'static>, key: &PrivateKeyDer, version| {
        let key = provider.key_provider.load_private_key(key.clone_key()).unwrap();
        let identity = SingleCertAndKey::from(CertifiedKey::new(vec![certificate.clone()], key));
        let server = ServerConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&[version])
            .unwrap();
        let server = server.with_no_client_auth().with_cert_resolver(Arc::new(identity));
        let verifier =
            Verifier::new(Check::Key, Vec::new(), provider.signature_verification_algorithms);
        let client = ClientConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&[version])
            .unwrap();
        let client = client
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier))
            .with_no_client_auth();
        let mut ends: [rustls::Connection; 2] = [
            ClientConnection::new(client.into(), "old".try_into().unwrap()).unwrap().into(),
            ServerConnection::new(server.into()).unwrap().into(),
        ];
        while ends.iter().any(|end| end.is_handshaking()) {
            let mut bytes = Vec::new();
            ends[0].write_tls(&mut bytes).unwrap();
            ends[1].read_tls(&mut &bytes[..]).unwrap();
            ends[1].process_new_packets()?;
            ends.reverse();
        }
        Ok::<(), rustls::Error>(())
    };
    for kind in KEYS {
        let [(certificate, key), (_, other)] = [(); 2].map(|()| make_old(folder.path(), kind));
        for version in [&version::TLS12, &version::TLS13] {
            assert_eq!(handshake(&certificate, &key, version), Ok(()));
            let refusal = CertificateError::BadSignature.into();
            assert_eq!(handshake(&certificate, &other, version), Err(refusal));
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_fall_back_to_plain_text_is_reported() {
    let cluster = Cluster::start(0);
    let mut scratch = Scratch::on(cluster.url.clone());
    scratch.run("CREATE TABLE t (a int);; ALTER SYSTEM SET ssl_max_protocol_version = 'TLSv1.2'");
    Cluster::script("crash", &cluster.folder, &["main"]);
    let newer = "ssl_min_protocol_version=TLSv1.3";
    let cases =
        [("sslmode=prefer", None), ("sslmode=disable", None), (newer, Some(Code::Unencrypted))];
    for (parameter, expected) in cases {
        scratch.url = format!("{}?{parameter}", cluster.url);
        assert_eq!(scratch.index(&[], &chain(1)).unwrap().map(|warning| warning.kind()), expected);
        for relation in ["t", ""] {
            assert_eq!(
                codes(&scratch.begin(FEW, relation, "").take_warnings()),
                expected.as_slice()
            );
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_old_certificate_identifies_a_client() {
    let cluster = Cluster::start(0);
    make_old(&cluster.folder.join("main"), KEYS[0]);
    Scratch::on(cluster.url.clone()).run("ALTER SYSTEM SET ssl_ca_file = 'server.crt'");
    Cluster::script("crash", &cluster.folder, &["main"]);
    let main = cluster.folder.join("main").display().to_string();
    let url = format!("{}?sslcert={main}/server.crt&sslkey={main}/server.key", cluster.url);
    let name =
        Scratch::on(url).rows("SELECT client_dn FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
    assert_eq!(name, [["/CN=old"]]);

    let mismatched = format!("{}?sslcert=root.crt&sslkey=main/server.key", cluster.url);
    let settings = Settings::resolve(&mismatched, &cluster.folder, &|_| None).unwrap();
    assert_eq!(settings.tls.connector().err().unwrap().kind(), Code::FileUnreadable);
}
