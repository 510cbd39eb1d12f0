//! The state directory: one SQLite file, and a lock that keeps a second coordinator out.
//!
//! It often lies on NFS, where SQLite's write-ahead log does not work, so the plain rollback
//! journal is used. Each row is a JSON record with a checksum, as SQLite has none of its own.

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags, params};
use sawmill_proto::{Identity, Token, files, random_id};
use serde::{Deserialize, Serialize};

use crate::scheduler::Record;

const FILE_NAME: &str = "sawmill.sqlite";
const SCHEMA_VERSION: u32 = 1;
const SCHEMA: &str = "CREATE TABLE records (
    run INTEGER NOT NULL, kind INTEGER NOT NULL, job INTEGER NOT NULL,
    json TEXT NOT NULL, checksum INTEGER NOT NULL, PRIMARY KEY (run, kind, job))";

/// Values of the `kind` column, in the order in which a run's records must be read.
const CREDENTIALS: u8 = 0;
const PROBLEM: u8 = 1;
const RUN: u8 = 2;
const JOB: u8 = 3;

type Cause = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("cannot use the state directory {}: {cause}", path.display())]
    Unusable { path: PathBuf, cause: Cause },
    #[error("another Sawmill is using the state directory {}: stop it, or choose another --state", .0.display())]
    Locked(PathBuf),
    #[error("the store {} is damaged ({cause}) and has been left as it is: restore a copy, or choose another --state", path.display())]
    Damaged { path: PathBuf, cause: Cause },
    #[error("the store {} has schema version {version}, and this Sawmill reads version {SCHEMA_VERSION}: upgrade it", path.display())]
    Newer { path: PathBuf, version: u32 },
}

/// What stays the same across restarts, so that old access files keep working.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Credentials {
    pub cluster: String,
    pub identity: Identity,
    pub token: Token,
    /// The ports last listened on, for gRPC and for the status page, or 0.
    pub ports: [u16; 2],
}

pub(crate) struct Store {
    connection: Connection,
    _lock: Option<File>,
}

impl Store {
    /// Opens the directory's store, or without one a store that lives in memory.
    pub(crate) fn open(directory: Option<&Path>) -> Result<(Self, Credentials, Vec<Record>), StoreError> {
        let unusable =
            |cause: Cause| StoreError::Unusable { path: directory.unwrap_or(Path::new("")).into(), cause };
        let path = directory.map(|directory| directory.join(FILE_NAME)).unwrap_or_default();
        let damaged = |cause: Cause| StoreError::Damaged { path: path.clone(), cause };
        let store = match directory {
            None => Connection::open_in_memory()
                .map_err(Cause::from)
                .and_then(Self::initialise)
                .map_err(unusable)?,
            Some(directory) => {
                let lock = lock(directory)?;
                if !path.try_exists().map_err(|cause| unusable(cause.into()))? {
                    create(&path).map_err(unusable)?;
                }
                let connection = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_WRITE);
                Self { connection: connection.map_err(|cause| unusable(cause.into()))?, _lock: Some(lock) }
            }
        };
        let version = store.connection.pragma_query_value(None, "user_version", |row| row.get(0));
        match version.map_err(|cause| damaged(cause.into()))? {
            SCHEMA_VERSION => {}
            0 => return Err(damaged("it is empty, or not Sawmill's".into())),
            version => return Err(StoreError::Newer { path, version }),
        }
        let (credentials, records) = store.load().map_err(damaged)?;
        // The default leaves the journal's removal unsynced, so a power cut could undo a commit.
        store
            .connection
            .pragma_update(None, "synchronous", "EXTRA")
            .map_err(|cause| unusable(cause.into()))?;
        Ok((store, credentials, records))
    }

    fn initialise(connection: Connection) -> Result<Self, Cause> {
        connection.execute(SCHEMA, [])?;
        connection.pragma_update(None, "user_version", SCHEMA_VERSION)?;
        let store = Self { connection, _lock: None };
        let (identity, token) = (Identity::generate()?, Token::generate()?);
        store.save_credentials(&Credentials { cluster: random_id()?, identity, token, ports: [0; 2] })?;
        Ok(store)
    }

    fn load(&self) -> Result<(Credentials, Vec<Record>), Cause> {
        let verdict: String =
            self.connection.pragma_query_value(None, "integrity_check", |row| row.get(0))?;
        if verdict != "ok" {
            return Err(sawmill_proto::clean(&verdict.replace('\n', " "), 200).into());
        }
        let (mut credentials, mut records) = (None, Vec::new());
        let mut query = self
            .connection
            .prepare("SELECT run, kind, job, json, checksum FROM records ORDER BY run, kind, job")?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            let (run, kind, job, json, sum): (u32, u8, u32, String, u32) = row.try_into()?;
            let (run, job) = (u64::from(run), job as usize);
            let follows = match records.last() {
                Some(&Record::Job { run: previous, job: before, .. }) if kind == JOB => {
                    (previous, before + 1) == (run, job)
                }
                Some(&Record::Run { run: previous, .. }) if kind == JOB => (previous, 0) == (run, job),
                Some(&Record::Problem { run: previous, .. }) => (previous, RUN) == (run, kind),
                _ => kind <= PROBLEM,
            };
            if sum != checksum((run, kind, job), &json) || !follows {
                return Err(format!("a record of run {run} is missing or fails its checksum").into());
            }
            match kind {
                CREDENTIALS => credentials = Some(serde_json::from_str(&json)?),
                PROBLEM => records.push(Record::Problem { run, problem: serde_json::from_str(&json)? }),
                RUN => records.push(Record::Run { run, record: serde_json::from_str(&json)? }),
                _ => records.push(Record::Job { run, job, record: serde_json::from_str(&json)? }),
            }
        }
        Ok((credentials.ok_or("the credentials are missing")?, records))
    }

    pub(crate) fn save_credentials(&self, credentials: &Credentials) -> Result<(), Cause> {
        put(&self.connection, (0, CREDENTIALS, 0), credentials)
    }

    /// All or nothing. When it returns, the records are on disk.
    pub(crate) fn save(&mut self, records: &[Record]) -> Result<(), Cause> {
        let transaction = self.connection.transaction()?;
        for record in records {
            match record {
                Record::Problem { run, problem } => put(&transaction, (*run, PROBLEM, 0), problem)?,
                Record::Run { run, record } => put(&transaction, (*run, RUN, 0), record)?,
                Record::Job { run, job, record } => put(&transaction, (*run, JOB, *job), record)?,
            }
        }
        Ok(transaction.commit()?)
    }
}

fn put(connection: &Connection, key: (u64, u8, usize), record: &impl Serialize) -> Result<(), Cause> {
    let json = serde_json::to_string(record)?;
    let mut insert = connection.prepare_cached("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?)")?;
    insert.execute(params![key.0 as i64, key.1, key.2 as i64, json, checksum(key, &json)])?;
    Ok(())
}

fn checksum((run, kind, job): (u64, u8, usize), json: &str) -> u32 {
    crc32fast::hash(format!("{run} {kind} {job} {json}").as_bytes())
}

fn private_file(path: &Path) -> std::io::Result<File> {
    OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(path)
}

/// The lock ends with the process, however that ends.
fn lock(directory: &Path) -> Result<File, StoreError> {
    let unusable =
        |cause: std::io::Error| StoreError::Unusable { path: directory.into(), cause: cause.into() };
    DirBuilder::new().recursive(true).mode(0o700).create(directory).map_err(unusable)?;
    let file = private_file(&directory.join("lock")).map_err(unusable)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(StoreError::Locked(directory.into())),
        Err(TryLockError::Error(cause)) => {
            Err(unusable(std::io::Error::other(format!("its file system cannot lock files ({cause})"))))
        }
    }
}

/// Built under another name, so that a store which exists is whole, and an empty one is damage.
fn create(path: &Path) -> Result<(), Cause> {
    let unfinished = path.with_extension("new");
    let _ = fs::remove_file(path.with_extension("new-journal"));
    private_file(&unfinished)?;
    drop(Store::initialise(Connection::open(&unfinished)?)?);
    Ok(files::rename_durably(&unfinished, path)?)
}
