//! A throwaway project. Its sources name lines with a trailing `// @name`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_inforence");
pub const RESULTS: &str = ".inforence/results/run.jsonl";

pub struct Project {
    _folder: TempDir,
    pub root: PathBuf,
}

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "never happened: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        // Every test doubles as a test of awkward paths.
        let root = folder.path().canonicalize().unwrap().join("my é project");
        fs::create_dir(&root).unwrap();
        let project = Self { _folder: folder, root };
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    /// `main.c` with one test, named `t`, that runs it. `more` continues that test's table.
    pub fn single(compiler: &str, source: &str, more: &str) -> Self {
        let config = format!(
            "compiler = '{compiler}'\nbuild = '$CC -o app main.c'\n[[test]]\nname = 't'\nrun = './app'\n{more}"
        );
        Self::new(&[("main.c", source), ("inforence.toml", &config)])
    }

    pub fn example(name: &str) -> Self {
        Self::copy_of(&format!("examples/{name}"))
    }

    pub fn copy_of(folder: &str) -> Self {
        let (project, source) = (Self::new(&[]), repository().join(folder));
        for file in ignore::Walk::new(&source).flatten().filter(|entry| entry.path().is_file()) {
            project
                .write(file.path().strip_prefix(&source).unwrap(), fs::read(file.path()).unwrap());
        }
        project
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        let path = self.root.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.root.join(name)).expect(name)).into_owned()
    }

    #[track_caller]
    pub fn replace(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "{name} has no {old:?}");
        self.write(name, text.replacen(old, new, 1));
    }

    pub fn line_of(&self, name: &str, text: &str) -> u64 {
        self.read(name).lines().position(|line| line.contains(text)).expect(text) as u64 + 1
    }

    /// The arguments are split as a shell would.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.current_dir(&self.root).env_remove("CC").args(shlex::split(arguments).unwrap());
        command
    }

    pub fn try_run(&self, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Output {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Output {
        let output = self.try_run(arguments);
        assert_eq!(output.status, 0, "inforence {arguments}:\n{}{}", output.stdout, output.stderr);
        output
    }

    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, message: &str) {
        let output = self.try_run(arguments);
        assert_eq!(output.status, status, "inforence {arguments}:\n{}", output.stderr);
        assert_contains(&output.stderr, message);
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --format json")).stdout).unwrap()
    }

    /// Every suspect, in order.
    #[track_caller]
    pub fn suspects(&self) -> Vec<Value> {
        serde_json::from_value(self.json("rank --all")["statements"].take()).unwrap()
    }

    #[track_caller]
    pub fn assert_only_ranked(&self, file: &str) {
        let suspects = self.suspects();
        assert!(suspects.iter().all(|suspect| suspect["file"] == file), "{suspects:?}");
    }

    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        let output =
            Command::new("sh").args(["-ec", script]).current_dir(&self.root).output().unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The records that `run` stored.
    pub fn stored(&self) -> Vec<Value> {
        self.read(RESULTS).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// "name outcome" for each stored test, joined by commas.
    pub fn outcomes(&self) -> String {
        let outcome = |record: &Value| {
            format!("{} {}", record["test"].as_str().unwrap(), record["outcome"].as_str().unwrap())
        };
        self.stored().iter().map(outcome).collect::<Vec<_>>().join(", ")
    }

    /// The names of the lines in a record's `covered` or `slice`, sorted and joined by spaces.
    pub fn named(&self, lines: &Value) -> String {
        let mut names = BTreeSet::new();
        for (file, lines) in lines.as_object().unwrap() {
            for (number, line) in (1..).zip(self.read(file).lines()) {
                let is_listed = lines.as_array().unwrap().contains(&Value::from(number));
                names.extend(
                    line.split_once("// @").filter(|_| is_listed).map(|(_, name)| name.to_owned()),
                );
            }
        }
        Vec::from_iter(names).join(" ")
    }
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}
