//! One connection to a server.
//!
//! The client is the asynchronous one, driven from here, because it can send many statements in
//! one round trip and can give up on a server that has fallen silent.

use std::error::Error as _;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{mem, process};

use bytes::Bytes;
use futures_util::SinkExt;
use futures_util::future::join_all;
use tokio::runtime::{self, Runtime};
use tokio_postgres::config::SslMode;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::ToSql;
use tokio_postgres::{Client, Error, Row};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::query::Query;
use super::settings::{Server, Settings};
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::interrupt::Interrupt;
use crate::sources::sql::interrupted;
use crate::syntax::printable;

/// How long to wait for a server to hear that its work is no longer wanted.
pub const CANCEL_WAIT: Duration = Duration::from_secs(2);

/// How often a wait looks at the clock and the interrupt.
const TICK: Duration = Duration::from_millis(250);

pub struct Connection {
    /// `None` once the connection is given up. Only the start of a run makes a new one.
    client: Option<Client>,
    /// In an `Arc`, so that a forked process can keep it from being dropped.
    runtime: Arc<Runtime>,
    /// The process that made the client and the runtime. No other may use them.
    process: u32,
    settings: Settings,
    tls: MakeRustlsConnect,
    interrupt: Interrupt,
    /// The server, as messages name it.
    pub shown: String,
    /// How often it has connected. Nothing that was learnt before holds after it has done so again.
    pub connects: u64,
    pub round_trips: u64,
    /// Says that the connection fell back to plain text, until someone passes it on.
    pub warning: Option<Diagnostic>,
}

impl Connection {
    pub fn open(settings: &Settings, interrupt: &Interrupt) -> Result<Self> {
        let mut connection = Self {
            client: None,
            runtime: new_runtime()?,
            process: process::id(),
            settings: settings.clone(),
            tls: settings.tls.connector()?,
            interrupt: interrupt.clone(),
            shown: String::new(),
            connects: 0,
            round_trips: 0,
            warning: None,
        };
        connection.connect()?;
        Ok(connection)
    }

    /// Connects to the first server that will have it, or reports the last.
    fn connect(&mut self) -> Result<()> {
        let mut outcome = Ok(());
        for server in &self.settings.servers {
            self.shown.clone_from(&server.shown);
            let attempt = self.wait(self.settings.connect_timeout, self.handshake(server));
            let (cause, hint) = match attempt {
                Some(Ok((client, warning))) => {
                    (self.client, self.warning) = (Some(client), warning);
                    self.connects += 1;
                    return Ok(());
                }
                Some(Err(error)) => (cause(&error), self.hint(&error)),
                None if self.interrupt.is_raised() => return Err(interrupted(&self.shown)),
                None => {
                    ("it does not answer".into(), Some("`connect_timeout` sets the wait".into()))
                }
            };
            outcome = Err(hinted(format!("cannot connect to {}: {cause}", self.shown), hint));
        }
        outcome
    }

    /// Gives a warning too, if a failure of TLS has left the connection unencrypted.
    async fn handshake(&self, server: &Server) -> Result<(Client, Option<Diagnostic>), Error> {
        let mode =
            if server.is_socket { SslMode::Disable } else { self.settings.tls.negotiation() };
        let (mut config, mut warning) = (server.config.clone(), None);
        let (client, driver) = match config.ssl_mode(mode).connect(self.tls.clone()).await {
            Err(error) if mode == SslMode::Prefer && may_be_due_to_tls(&error) => {
                warning = tls_failure(&error).map(|_| unencrypted(server, &error));
                config.ssl_mode(SslMode::Disable).connect(self.tls.clone()).await.map_err(|_| error)
            }
            result => result,
        }?;
        self.runtime.spawn(driver);
        Ok((client, warning))
    }

    pub fn check_interrupt(&self) -> Result<()> {
        if self.interrupt.is_raised() { Err(interrupted(&self.shown)) } else { Ok(()) }
    }

    /// `None` if the time ran out, or the user interrupted.
    fn wait<T>(&self, limit: Option<Duration>, work: impl Future<Output = T>) -> Option<T> {
        let (start, mut work) = (Instant::now(), pin!(work));
        self.runtime.block_on(async {
            loop {
                match tokio::time::timeout(TICK, &mut work).await {
                    Ok(result) => return Some(result),
                    Err(_) if self.interrupt.is_raised() => return None,
                    Err(_) if limit.is_some_and(|limit| start.elapsed() >= limit) => return None,
                    Err(_) => {}
                }
            }
        })
    }

    fn exchange<T>(
        &mut self,
        limit: Option<Duration>,
        work: impl AsyncFnOnce(&Client) -> Result<T, Error>,
    ) -> Result<T> {
        self.disown_if_forked();
        let lost = || failed(format!("the connection to {} is lost", self.shown));
        let client = self.client.as_ref().ok_or_else(lost)?;
        match self.wait(limit, work(client)) {
            Some(Ok(answer)) => Ok(answer),
            Some(Err(error)) if error.is_closed() => Err(lost()),
            Some(Err(error)) => {
                Err(hinted(format!("{} failed: {}", self.shown, cause(&error)), self.hint(&error)))
            }
            None => {
                self.wait(Some(CANCEL_WAIT), client.cancel_token().cancel_query(self.tls.clone()));
                self.client = None;
                self.check_interrupt()?;
                let waited = plural(limit.unwrap_or_default().as_secs(), "second");
                Err(failed(format!("{} gave no answer in {waited}", self.shown))
                    .hint("the option `timeout = SECONDS` of `@attach` sets the wait"))
            }
        }
    }

    /// Runs queries in order, in one round trip, and gives the rows of each.
    pub fn send<'a>(
        &mut self,
        queries: impl IntoIterator<Item = &'a Query>,
        limit: Option<Duration>,
    ) -> Result<Vec<Vec<Row>>> {
        self.round_trips += 1;
        self.exchange(limit, async |client| {
            let run = async |query: &Query| {
                let parameters = query.parameters.iter();
                let parameters: Vec<(&(dyn ToSql + Sync), _)> =
                    parameters.map(|(value, kind)| (&**value as _, kind.clone())).collect();
                match client.query_typed(&query.sql, &parameters).await {
                    Err(error) if error.code().is_some_and(|code| query.tolerates(code)) => {
                        Ok(Vec::new())
                    }
                    answer => answer,
                }
            };
            // The first error is the cause; those after it only say that there was one.
            let answers = join_all(queries.into_iter().map(run)).await;
            answers.into_iter().collect::<Result<Vec<_>, _>>()
        })
    }

    /// Runs one query, for as long as it takes.
    pub fn run(&mut self, query: Query) -> Result<Vec<Row>> {
        Ok(self.send(&[query], None)?.pop().unwrap_or_default())
    }

    /// Runs a `COPY ... FROM STDIN`. It is prepared first, so behind a pooler it needs a transaction.
    pub fn copy(&mut self, sql: &str, data: Vec<u8>) -> Result<()> {
        self.exchange(None, async |client| {
            let mut sink = pin!(client.copy_in(sql).await?);
            sink.send(Bytes::from(data)).await?;
            sink.finish().await.map(drop)
        })
    }

    /// In a forked process, lets go of the parent's client and runtime, and says so.
    ///
    /// Their socket and their queue of events are still the parent's. Even to drop them would send a
    /// goodbye on the one and take the socket out of the other, so they are leaked.
    fn disown_if_forked(&mut self) -> bool {
        let is_forked = self.process != process::id();
        if is_forked {
            mem::forget((self.client.take(), self.runtime.clone()));
        }
        is_forked
    }

    /// Replaces a connection that has ended since it was last used, or is that of a parent process.
    pub fn revive(&mut self) -> Result<()> {
        if self.disown_if_forked() {
            self.runtime = new_runtime()?;
            self.process = process::id();
        }
        // The client learns of a closed socket only while the runtime is driven.
        self.runtime.block_on(async { tokio::time::sleep(Duration::from_millis(1)).await });
        let is_closed = self.client.as_ref().is_none_or(Client::is_closed);
        if is_closed { self.connect() } else { Ok(()) }
    }

    pub fn abandon(&mut self) {
        self.disown_if_forked();
        self.client = None;
    }

    /// Another connection with the same settings.
    pub fn twin(&self) -> Result<Self> {
        Self::open(&self.settings, &self.interrupt)
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    fn hint(&self, error: &Error) -> Option<String> {
        let code = error.code();
        if code == Some(&SqlState::INVALID_PASSWORD) || cause(error).contains("password missing") {
            return Some(match &self.settings.exposed_passfile {
                Some(path) => format!("`{}` is ignored until its mode is 600", path.display()),
                None => "the password comes from the URL, PGPASSWORD or ~/.pgpass".to_owned(),
            });
        }
        error.as_db_error()?.hint().map(str::to_owned)
    }
}

impl Drop for Connection {
    /// Lets the client say goodbye, so that the server logs no broken connection.
    fn drop(&mut self) {
        if !self.disown_if_forked() {
            self.client = None;
            self.runtime.block_on(tokio::task::yield_now());
        }
    }
}

fn new_runtime() -> Result<Arc<Runtime>> {
    let runtime = runtime::Builder::new_current_thread().enable_all().build();
    runtime.map(Arc::new).map_err(|error| failed(format!("cannot connect: {error}")))
}

fn failed(message: String) -> Diagnostic {
    Diagnostic::new(Code::DatabaseFailed, message)
}

fn hinted(message: String, hint: Option<String>) -> Diagnostic {
    match hint {
        Some(hint) => failed(message).hint(printable(&hint)),
        None => failed(message),
    }
}

/// An error in one line.
fn cause(error: &Error) -> String {
    let text = match (error.as_db_error(), error.source()) {
        (Some(error), _) => match error.detail() {
            Some(detail) => format!("{} ({detail})", error.message()),
            None => error.message().to_owned(),
        },
        (None, Some(source)) => match tls_failure(error) {
            Some(rustls::Error::General(message)) => message.clone(),
            _ => source.to_string(),
        },
        (None, None) => error.to_string(),
    };
    printable(&text.split_whitespace().collect::<Vec<_>>().join(" ")).into_owned()
}

fn tls_failure(error: &Error) -> Option<&rustls::Error> {
    error.source()?.downcast_ref::<std::io::Error>()?.get_ref()?.downcast_ref()
}

/// Whether the handshake failed, or the server has no rule for encrypted connections.
fn may_be_due_to_tls(error: &Error) -> bool {
    tls_failure(error).is_some()
        || error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
}

fn unencrypted(server: &Server, error: &Error) -> Diagnostic {
    let (server, cause) = (&server.shown, cause(error));
    let message = format!("the connection to {server} is not encrypted, as TLS failed: {cause}");
    Diagnostic::new(Code::Unencrypted, message)
        .hint("`sslmode=require` makes this an error, and `sslmode=disable` accepts it")
}
