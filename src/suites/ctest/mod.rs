//! CTest's tests, from its JSON listing.

mod environment;
mod pattern;

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::Value;

use super::shell::{Shell, Start, quoted, refusal, seconds};
use crate::runner::spec::{Order, Pattern, Rules, Spec};
use crate::text;

/// What `include(CTest)` sets when the project names no limit.
const STOCK_TIMEOUT: f64 = 1500.0;
const BUILDER_SECONDS: u32 = 300;

#[derive(Deserialize)]
struct Listing {
    tests: Vec<Listed>,
}

#[derive(Deserialize)]
struct Listed {
    name: String,
    /// Absent when CTest cannot find the program.
    #[serde(default)]
    command: Vec<String>,
    #[serde(default)]
    properties: Vec<Property>,
}

#[derive(Deserialize)]
struct Property {
    name: String,
    value: Value,
}

impl Listed {
    fn property(&self, name: &str) -> &Value {
        self.properties
            .iter()
            .find(|property| property.name == name)
            .map_or(&Value::Null, |property| &property.value)
    }

    fn list(&self, name: &str) -> Vec<&str> {
        self.property(name).as_array().into_iter().flatten().filter_map(Value::as_str).collect()
    }

    fn patterns(&self, name: &str) -> Vec<Pattern> {
        self.list(name).into_iter().map(pattern::pattern).collect()
    }

    fn timeout(&self, usual: Option<Duration>) -> Option<Duration> {
        let first = self.property("TIMEOUT").as_f64().map_or(usual, seconds)?;
        let then = self.property("TIMEOUT_AFTER_MATCH")["timeout"].as_f64().and_then(seconds);
        Some(first + then.unwrap_or_default())
    }
}

fn listed(shell: &Shell) -> Result<Vec<Listed>> {
    let output = shell.output("ctest --show-only=json-v1")?;
    // The project's own scripts, and CTest's complaints, may print before and after it.
    let mut starts = [0].into_iter().chain(output.match_indices("\n{").map(|(at, _)| at));
    let read =
        |at| Listing::deserialize(&mut serde_json::Deserializer::from_str(&output[at..])).ok();
    let Listing { mut tests } = starts
        .find_map(read)
        .context("cannot read CTest's list of tests; it needs CMake 3.14 or later")?;
    let cost = |test: &Listed| test.property("COST").as_f64().unwrap_or_default();
    tests.sort_by(|a, b| cost(b).total_cmp(&cost(a)));
    Ok(tests)
}

/// CTest lists no command for a program that an earlier test has yet to build, so those run first.
fn listed_after_builders(shell: &Shell) -> Result<Vec<Listed>> {
    let tests = listed(shell)?;
    let unbuilt =
        tests.iter().filter(|it| it.command.is_empty() && it.property("DISABLED") != true);
    let orders: Vec<_> = unbuilt.map(|test| order(test, &tests)).collect();
    let builders: BTreeSet<_> = orders.iter().flat_map(Order::predecessors).collect();
    if builders.is_empty() {
        return Ok(tests);
    }
    let run = |names: BTreeSet<&String>, without: &str| {
        let names: Vec<_> = names.into_iter().map(|name| regex::escape(name)).collect();
        let names = quoted(&format!("^({})$", names.join("|")))?;
        shell.run(&format!("ctest --timeout {BUILDER_SECONDS} -R {names} {without} '.*'"))
    };
    run(builders, "--fixture-exclude-cleanup")?;
    let tests = listed(shell)?;
    run(orders.iter().flat_map(|order| &order.cleanups).collect(), "--fixture-exclude-any")?;
    Ok(tests)
}

pub fn list(shell: &Shell) -> Result<Vec<Spec>> {
    let tests = listed_after_builders(shell)?;
    let settings = text::read(&shell.folder.join("DartConfiguration.tcl")).unwrap_or_default();
    let usual = settings.lines().find_map(|it| it.strip_prefix("TimeOut:")?.trim().parse().ok());
    let usual = usual.filter(|&limit| limit != STOCK_TIMEOUT).and_then(seconds);
    let spec = |test: &Listed| {
        let rules = rules(test);
        let start = start(test, shell, rules.is_merged)?;
        let (timeout, order) = (test.timeout(usual), order(test, &tests));
        let program = test.command.first().map(Path::new);
        let built = program.filter(|it| it.starts_with(shell.build.layout.tree()));
        let target = built.and_then(|it| Some(it.file_name()?.to_str()?.to_owned()));
        Ok(Spec { name: test.name.clone(), target, rules, timeout, order, ..start })
    };
    tests.iter().map(spec).collect()
}

fn start(test: &Listed, shell: &Shell, is_merged: bool) -> Result<Spec> {
    let refused = |cause: &str| Ok(Spec { command: refusal(cause)?, ..Spec::default() });
    let (set, modified) = (test.list("ENVIRONMENT"), test.list("ENVIRONMENT_MODIFICATION"));
    let changes = match environment::changes(&set, &modified, |name| shell.inherited(name)) {
        Ok(_) if test.command.is_empty() => return refused("the build did not make its program"),
        Ok(changes) => changes,
        Err(unknown) => return refused(&format!("CTest knows no modification {unknown:?}")),
    };
    let start = Start {
        words: test.command.clone(),
        changes,
        folder: test.property("WORKING_DIRECTORY").as_str().map(|path| shell.folder.join(path)),
        required_files: test.list("REQUIRED_FILES").into_iter().map(str::to_owned).collect(),
        is_merged,
    };
    start.spec()
}

fn rules(test: &Listed) -> Rules {
    let patterns =
        ["PASS", "FAIL", "SKIP"].map(|kind| test.patterns(&format!("{kind}_REGULAR_EXPRESSION")));
    let is_merged = patterns.iter().any(|patterns| !patterns.is_empty());
    let [passes_on, fails_on, skips_on] = patterns;
    Rules {
        is_disabled: test.property("DISABLED") == true,
        should_fail: test.property("WILL_FAIL") == true,
        skip_status: test.property("SKIP_RETURN_CODE").as_i64().map(|status| status as i32),
        fails_by_signal: true,
        passes_on,
        fails_on,
        skips_on,
        is_merged,
        ..Rules::default()
    }
}

fn order(test: &Listed, all: &[Listed]) -> Order {
    let sharing = |own: &str, theirs: &str| -> Vec<String> {
        let fixtures = test.list(own);
        let related = all
            .iter()
            .take_while(|_| !fixtures.is_empty())
            .filter(|other| other.list(theirs).iter().any(|fixture| fixtures.contains(fixture)));
        related.map(|other| other.name.clone()).collect()
    };
    let depends = test.list("DEPENDS").into_iter().map(str::to_owned);
    Order {
        is_promised: true,
        runs_alone: test.property("RUN_SERIAL") == true || !test.list("RESOURCE_LOCK").is_empty(),
        after: depends
            .chain(sharing("FIXTURES_CLEANUP", "FIXTURES_REQUIRED"))
            .chain(sharing("FIXTURES_CLEANUP", "FIXTURES_SETUP"))
            .collect(),
        setups: sharing("FIXTURES_REQUIRED", "FIXTURES_SETUP"),
        cleanups: sharing("FIXTURES_REQUIRED", "FIXTURES_CLEANUP"),
        ..Order::default()
    }
}
