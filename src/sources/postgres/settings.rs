//! Where to connect and as whom: the URL, then the `PG*` variables, then libpq's defaults.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, SslMode, TargetSessionAttrs};

use super::passfile;
use super::tls::{Mode, Tls, Version};
use super::url::{self, invalid};
use crate::diagnostic::{Result, closest};
use crate::sources::disk;
use crate::sources::request::listed;
use crate::syntax::printable;

/// The parameters, and the variables that stand in for them.
const PARAMETERS: [(&str, &str); 23] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("sslcertmode", "PGSSLCERTMODE"),
    ("sslsni", "PGSSLSNI"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
    ("gssencmode", "PGGSSENCMODE"),
    ("min_protocol_version", "PGMINPROTOCOLVERSION"),
];

/// The server's settings that decide how times are written, and the variables that set them.
const DISPLAY: [(&str, &str); 2] = [("datestyle", "PGDATESTYLE"), ("timezone", "PGTZ")];

/// To pass over one of these would reach another server than was meant, or trust it more.
const REFUSED: [&str; 5] =
    ["PGSERVICE", "PGSSLCRL", "PGSSLCRLDIR", "PGREQUIREAUTH", "PGREQUIREPEER"];

/// It holds passwords, and so is not `Debug`.
#[derive(Clone, PartialEq)]
pub struct Settings {
    /// The servers to try, in order.
    pub servers: Vec<Server>,
    pub tls: Tls,
    pub connect_timeout: Option<Duration>,
    /// Names of the server's settings, with the values that a run gives them.
    pub display: Vec<(&'static str, String)>,
    /// A password file that was passed over because others may read it.
    pub exposed_passfile: Option<PathBuf>,
}

#[derive(Clone, PartialEq)]
pub struct Server {
    pub config: Config,
    pub is_socket: bool,
    /// How messages name it.
    pub shown: String,
}

struct Values(BTreeMap<String, String>);

impl Values {
    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    fn list(&self, name: &str) -> Vec<&str> {
        self.get(name).map_or(Vec::new(), |list| list.split(',').collect())
    }

    /// Refuses any other value of a parameter, as it would ask for what this client cannot do.
    fn supported(&self, name: &str, values: &[&str]) -> Result<()> {
        if self.get(name).is_none_or(|given| values.contains(&given)) {
            return Ok(());
        }
        let variable = PARAMETERS.iter().find(|known| known.0 == name).map_or("", |known| known.1);
        Err(invalid(format!("`{name}` is supported only as {}", listed(values, "or")))
            .hint(format!("it is set in the URL, or by {variable}")))
    }

    fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(given) = self.get(name) else { return Ok(None) };
        let words: Vec<&str> = choices.iter().map(|&(word, _)| word).collect();
        let chosen = choices
            .iter()
            .find(|(word, _)| word.eq_ignore_ascii_case(given))
            .map(|&(_, value)| value);
        chosen
            .map(Some)
            .ok_or_else(|| invalid(format!("`{name}` must be {}", listed(&words, "or"))))
    }
}

impl Settings {
    /// Files that the URL names are relative to `base`.
    pub fn new(url: &str, base: &Path) -> Result<Self> {
        Self::resolve(url, base, &|name| {
            // A value that is not UTF-8 must fail, and not count as unset.
            let value = match name {
                "HOME" => std::env::home_dir()?.into_os_string(),
                _ => std::env::var_os(name)?,
            };
            Some(value.to_string_lossy().into_owned())
        })
    }

    pub fn resolve(
        url: &str,
        base: &Path,
        variable: &dyn Fn(&str) -> Option<String>,
    ) -> Result<Self> {
        let variable = |name: &str| variable(name).filter(|value| !value.is_empty());
        if let Some(name) = REFUSED.into_iter().find(|name| variable(name).is_some()) {
            return Err(invalid(format!("{name} is set, and is not supported"))
                .hint("unset it, and put what it stands for in the URL"));
        }
        let inherited =
            PARAMETERS.iter().filter_map(|&(name, v)| Some((name.into(), variable(v)?)));
        let mut values = Values(inherited.collect());
        let known = PARAMETERS.map(|(name, _)| name);
        for (name, mut value) in url::parameters(url)? {
            if !known.contains(&&*name) {
                let hint = match closest(&name, known) {
                    Some(meant) => format!("did you mean `{meant}`?"),
                    None => format!("the parameters are {}", known.join(", ")),
                };
                return Err(invalid("a parameter is unknown").hint(hint));
            }
            if ["passfile", "sslrootcert", "sslcert", "sslkey"].contains(&&*name)
                && value != "system"
            {
                value = base.join(value).display().to_string();
            }
            values.0.insert(name, value);
        }

        if variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
            values.0.entry("sslmode".into()).or_insert("require".into());
        }
        values.supported("gssencmode", &["disable", "prefer"])?;
        values.supported("min_protocol_version", &["3.0"])?;

        let home = variable("HOME").map(PathBuf::from);
        let file = |name: &str, default: &str| match values.get(name) {
            Some(path) => Some(PathBuf::from(path)),
            None => Some(home.as_ref()?.join(default)).filter(|path| path.exists()),
        };
        let passfile = file("passfile", ".pgpass");
        let exposed_passfile = passfile.clone().filter(|path| passfile::is_exposed(path));
        let passwords = passfile.filter(|_| exposed_passfile.is_none());
        let passwords = passwords.and_then(|path| disk::read(&path).ok());
        let tls = tls(&values, &file)?;
        let display = DISPLAY.iter().filter_map(|&(name, v)| Some((name, variable(v)?)));
        let seconds = values.get("connect_timeout").map_or(Ok(10), str::parse::<u32>);
        let seconds = seconds.map_err(|_| invalid("`connect_timeout` must be whole seconds"))?;
        Ok(Self {
            servers: servers(&values, &passwords.unwrap_or_default())?,
            tls,
            connect_timeout: (seconds > 0).then(|| Duration::from_secs(seconds.into())),
            display: display.filter(|(_, value)| !value.eq_ignore_ascii_case("default")).collect(),
            exposed_passfile,
        })
    }
}

/// `file` gives the file that a parameter names, or else one in the home folder if it exists.
fn tls(values: &Values, file: &dyn Fn(&str, &str) -> Option<PathBuf>) -> Result<Tls> {
    values.supported("sslcertmode", &["allow", "disable"])?;
    let certificate = file("sslcert", ".postgresql/postgresql.crt");
    let mut tls = Tls::new(
        values.choice("sslmode", &Mode::NAMES)?,
        file("sslrootcert", ".postgresql/root.crt"),
        certificate.filter(|_| values.get("sslcertmode") != Some("disable")),
        file("sslkey", ".postgresql/postgresql.key"),
    )?;
    tls.sends_name = values.get("sslsni").is_none_or(|value| value.starts_with('1'));
    tls.limit_versions(
        values.choice("ssl_min_protocol_version", &Version::NAMES)?,
        values.choice("ssl_max_protocol_version", &Version::NAMES)?,
    )?;
    let is_direct = values.choice("sslnegotiation", &[("postgres", false), ("direct", true)])?;
    if is_direct == Some(true) && tls.negotiation() != SslMode::Require {
        return Err(invalid("`sslnegotiation=direct` needs `sslmode=require` or more"));
    }
    if tls.has_root_file() && file("sslcrl", ".postgresql/root.crl").is_some() {
        return Err(invalid(
            "~/.postgresql/root.crl exists, and revocation lists are not supported",
        )
        .hint("`mdl` would accept a certificate that the list revokes"));
    }
    Ok(tls)
}

fn servers(values: &Values, passwords: &[u8]) -> Result<Vec<Server>> {
    let user = values.get("user").map(str::to_owned).or_else(|| whoami::username().ok());
    let user = user.ok_or_else(|| invalid("no user is given"))?;
    let database = values.get("dbname").unwrap_or(&user);
    let common = common(values, &user, database)?;

    let [hosts, addresses, ports] = ["host", "hostaddr", "port"].map(|name| values.list(name));
    let count = hosts.len().max(addresses.len()).max(1);
    if ports.len() > 1 && ports.len() != count {
        return Err(invalid("there must be one port, or one for each host"));
    }
    let server = |position: usize| {
        let at =
            |list: &[&'_ str]| list.get(position).filter(|s| !s.is_empty()).map(|s| s.to_string());
        let port = if let [port] = ports[..] { Some(port.to_owned()) } else { at(&ports) };
        let port = port.map_or(Ok(5432), |port| port.parse::<u16>());
        let port = port.map_err(|_| invalid("a port is not a number below 65,536"))?;
        // An address wins over a socket's folder, and must not pass for one: sockets have no TLS.
        let is_used = |host: &String| !host.starts_with('/') || at(&addresses).is_none();
        let named = at(&hosts).filter(is_used).or(at(&addresses));
        let host = named.as_deref().unwrap_or_else(|| default_host());

        let mut config = common.clone();
        config.host(host).port(port);
        if let Some(address) = at(&addresses) {
            config.hostaddr(address.parse().map_err(|_| invalid("`hostaddr` is no IP address"))?);
        }
        let listed_as = if host == default_host() { "localhost" } else { host };
        let stored = || passfile::find(passwords, [listed_as, &port.to_string(), database, &user]);
        if let Some(password) = values.get("password").map(Vec::from).or_else(stored) {
            config.password(password);
        }
        let shown = printable(&format!("the database `{database}` at {host}:{port}")).into_owned();
        Ok(Server { config, is_socket: host.starts_with('/'), shown })
    };
    (0..count).map(server).collect()
}

/// What all the servers of one URL have in common.
fn common(values: &Values, user: &str, database: &str) -> Result<Config> {
    let mut config = Config::new();
    config.user(user).dbname(database);
    config.application_name(values.get("application_name").unwrap_or("mdl"));
    // A server that vanishes during a long statement is noticed within about a minute.
    config.keepalives_idle(Duration::from_secs(30)).keepalives_retries(3);
    config.keepalives_interval(Duration::from_secs(10));
    if let Some(options) = values.get("options") {
        config.options(options);
    }
    let bindings = [
        ("disable", ChannelBinding::Disable),
        ("prefer", ChannelBinding::Prefer),
        ("require", ChannelBinding::Require),
    ];
    if let Some(binding) = values.choice("channel_binding", &bindings)? {
        config.channel_binding(binding);
    }
    let targets = [
        ("any", TargetSessionAttrs::Any),
        ("read-write", TargetSessionAttrs::ReadWrite),
        ("read-only", TargetSessionAttrs::ReadOnly),
    ];
    if let Some(target) = values.choice("target_session_attrs", &targets)? {
        config.target_session_attrs(target);
    }
    Ok(config)
}

/// The folder of the server's socket: Linux distributions moved it out of `/tmp`.
fn default_host() -> &'static str {
    match "/var/run/postgresql" {
        _ if cfg!(not(unix)) => "localhost",
        packaged if Path::new(packaged).is_dir() => packaged,
        _ => "/tmp",
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Code;

    fn resolve(url: &str, variables: &[(&str, &str)]) -> Result<Settings> {
        let variable = |name: &str| variables.iter().find(|v| v.0 == name).map(|v| v.1.to_owned());
        Settings::resolve(url, Path::new(""), &variable)
    }

    /// Each server as `user:password` and its name.
    fn summary(url: &str, variables: &[(&str, &str)]) -> Vec<String> {
        let describe = |Server { config, shown, .. }: &Server| {
            let password = String::from_utf8_lossy(config.get_password().unwrap_or_default());
            format!("{}:{password} {shown}", config.get_user().unwrap())
        };
        resolve(url, variables).unwrap().servers.iter().map(describe).collect()
    }

    #[test]
    fn the_url_wins_over_variables_and_they_over_defaults() {
        let set = [("PGHOST", "h"), ("PGPORT", "7"), ("PGUSER", "u"), ("PGPASSWORD", "p")];
        assert_eq!(summary("postgresql://", &set), ["u:p the database `u` at h:7"]);
        assert_eq!(summary("postgres://a@i/d", &set), ["a:p the database `d` at i:7"]);
        assert_eq!(
            summary("postgresql://a:b%40/@c@[::1]:8,j/d%20e?user=x@y", &set),
            ["x@y:b@/@c the database `d e` at ::1:8", "x@y:b@/@c the database `d e` at j:5432"]
        );
        let default = format!("a: the database `a` at {}:5432", default_host());
        assert_eq!(summary("postgresql://a@", &[]), [default]);
    }

    #[test]
    #[cfg(unix)]
    fn the_password_file_counts_only_while_it_is_private() {
        use std::os::unix::fs::PermissionsExt;
        let home = tempfile::tempdir().unwrap();
        let path = home.path().join(".pgpass");
        std::fs::write(&path, "#h:*:*:*:no\nh:1:*:u:no\nh:*:d:u:a\\:b\\\\\nlocalhost:*:*:*:near\n")
            .unwrap();
        let set = [("HOME", home.path().to_str().unwrap())];
        let passwords = |mode| {
            std::fs::set_permissions(&path, PermissionsExt::from_mode(mode)).unwrap();
            let servers = summary("postgresql://u@h,,i/d", &set);
            servers
                .iter()
                .map(|line| line.split(' ').next().unwrap().to_owned())
                .collect::<Vec<_>>()
        };
        assert_eq!(passwords(0o600), ["u:a:b\\", "u:near", "u:"]);
        assert_eq!(passwords(0o640), ["u:"; 3]);
    }

    #[test]
    fn the_password_file_need_not_be_utf8() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let lines = b"# Zo\xeb\nh\xe9:*:*:*:no\nh:*:*:u:plain\r\ni:*:*:u:caf\xe9\n";
        std::io::Write::write_all(&mut file, lines).unwrap();
        let set = [("PGPASSFILE", file.path().to_str().unwrap())];
        let servers = resolve("postgresql://u@h,i/d", &set).unwrap().servers;
        let passwords: Vec<_> = servers.iter().filter_map(|s| s.config.get_password()).collect();
        assert_eq!(passwords, [&b"plain"[..], b"caf\xe9"]);
    }

    #[test]
    fn no_demand_for_security_is_passed_over() {
        let mode = |url, set: &[_]| resolve(url, set).unwrap().tls.negotiation();
        let old = ("PGREQUIRESSL", "1");
        assert_eq!(mode("postgresql://h", &[old]), SslMode::Require);
        assert_eq!(mode("postgresql://h", &[("PGREQUIRESSL", "0")]), SslMode::Prefer);
        assert_eq!(mode("postgresql://h", &[old, ("PGSSLMODE", "disable")]), SslMode::Disable);
        assert_eq!(mode("postgresql://h?sslmode=prefer", &[old]), SslMode::Prefer);
        let gss = ("PGGSSENCMODE", "require");
        assert_eq!(mode("postgresql://h?gssencmode=disable", &[gss]), SslMode::Prefer);
        let by_address = resolve("postgresql://?host=/run&hostaddr=127.0.0.1", &[]).unwrap();
        assert!(!by_address.servers[0].is_socket);

        let home = tempfile::tempdir().unwrap();
        std::fs::create_dir(home.path().join(".postgresql")).unwrap();
        for name in [".postgresql/root.crt", ".postgresql/root.crl"] {
            std::fs::write(home.path().join(name), "").unwrap();
        }
        let refused: [&[_]; 7] = [
            &[gss],
            &[("PGSSLCERTMODE", "require")],
            &[("PGSSLNEGOTIATION", "direct")],
            &[("PGMINPROTOCOLVERSION", "3.2")],
            &[("PGSSLMAXPROTOCOLVERSION", "TLSv1.1")],
            &[("PGSSLMINPROTOCOLVERSION", "TLSv1.3"), ("PGSSLMAXPROTOCOLVERSION", "TLSv1.2")],
            &[("HOME", home.path().to_str().unwrap()), old],
        ];
        for set in refused {
            let code = resolve("postgresql://h", set).err().map(|error| error.kind());
            assert_eq!(code, Some(Code::ConnectionInvalid), "{set:?}");
        }
    }

    #[test]
    fn bad_settings_are_refused_without_being_quoted() {
        let urls = [
            "postgresql:u:secret@h",
            "postgresql://u:secret/d",
            "postgresql://u:secret%zz@h",
            "postgresql://h?password=a&secret",
            "postgresql://h?password=a&secret=b",
            "postgresql://h?sslmode=secret",
            "postgresql://h?sslmode=verify-full",
            "postgresql://h?sslmode=require&sslrootcert=system",
            "postgresql://h?port=1,2",
        ];
        let service = resolve("postgresql://h", &[("PGSERVICE", "secret")]);
        for result in urls.map(|url| resolve(url, &[])).into_iter().chain([service]) {
            let error = result.err().unwrap();
            assert_eq!(error.kind(), Code::ConnectionInvalid);
            assert!(!format!("{error:?}").contains("secret"), "{error:?}");
        }
    }
}
