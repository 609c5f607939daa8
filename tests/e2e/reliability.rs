//! Kills, full disks, rival runs and hostile paths. `ROUNDS` asks for more kills.

use std::fs;
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::time::Instant;

use notify::{RecursiveMode, Watcher};
use serde_json::json;

use crate::project::{PROGRAM, Project, RESULTS, assert_contains, eventually};
use crate::results::SOURCE;

/// Its build writes the program in two steps, as a compiler does with an object.
fn slow_to_build() -> Project {
    let project = Project::example("calculator");
    let recipe = "\t$(CC) -o whole calc.c; touch calc; sleep 0.1; cp -p whole calc\n";
    project.write("Makefile", format!("calc: calc.c\n{recipe}"));
    project.replace("inforence.toml", "$CC -o calc calc.c", "make");
    project
}

fn start(project: &Project, arguments: &str) -> Child {
    let mut command = project.command(arguments);
    command.env("OF_PROJECT", &project.root);
    command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Whether any process that came of [`start`] is alive.
fn has_processes(project: &Project) -> bool {
    let mark = format!("OF_PROJECT={}\0", project.root.display());
    fs::read_dir("/proc").unwrap().flatten().any(|process| {
        let environment = fs::read(process.path().join("environ")).unwrap_or_default();
        String::from_utf8_lossy(&environment).contains(&mark)
    })
}

#[test]
fn a_run_killed_at_any_moment_leaves_whole_results_and_no_process() {
    let (project, mut random) = (slow_to_build(), fastrand::Rng::with_seed(7));
    let began = Instant::now();
    project.run("run");
    let (duration, results) = (began.elapsed(), project.read(RESULTS));
    for _ in 0..std::env::var("ROUNDS").map_or(8, |rounds| rounds.parse().unwrap()) {
        project.shell("touch calc.c");
        let mut run = start(&project, "run");
        eventually("it shows", || has_processes(&project));
        std::thread::sleep(duration.mul_f64(random.f64()));
        run.kill().unwrap();
        run.wait().unwrap();
        assert_eq!(project.read(RESULTS), results);
        assert_eq!(project.run("rank").stderr, "");
        eventually("every process is ended", || !has_processes(&project));
        project.run("run");
        assert_eq!(project.read(RESULTS), results);
    }
}

#[test]
fn what_a_killed_run_half_wrote_is_not_used_or_kept() {
    let project = slow_to_build();
    project.replace("Makefile", "sleep 0.1", "test -z \"$$OF_PROJECT\" || sleep 600");
    let mut run = start(&project, "run");
    eventually("it builds", || project.root.join(".inforence/build/exact/tree/calc").exists());
    run.kill().unwrap();
    run.wait().unwrap();
    project.write(".inforence/results/.run.jsonl.a1B2c3.tmp", "{\"test\":");
    assert_contains(&project.run("run").stdout, "6 failed, 6 passed");
    assert_eq!(project.shell("ls -A .inforence/results"), "run.jsonl\n");
}

#[test]
fn of_runs_that_start_together_each_finishes_or_says_why_not() {
    let project = slow_to_build();
    let runs = [(); 3].map(|()| start(&project, "run")).map(|run| run.wait_with_output().unwrap());
    for refused in runs.iter().filter(|run| !run.status.success()) {
        assert_contains(&String::from_utf8_lossy(&refused.stderr), "another run is using");
    }
    assert_eq!(project.json("rank")["tests"], json!({"passed": 6, "failed": 6, "skipped": 0}));
    assert!(!has_processes(&project));
}

/// On a disk of its own, with more and more room until that is enough.
const FILL_THE_DISK: &str = r#"
try() {
    if "$0" "$@" >printed 2>&1; then echo done; else echo "status $?:" $(cat printed); fi
    cmp whole .inforence/results/run.jsonl; test "$(ls -A .inforence/results)" = run.jsonl
    test "$(cat .inforence/.gitignore)" = '*'
}
mkdir .inforence; mount -t tmpfs -o size=16m none .inforence
"$0" run $1 >printed 2>&1; cp .inforence/results/run.jsonl whole
FILL=1 try run $1
cat /dev/zero >.inforence/filler 2>/dev/null || try import whole
rm .inforence/build/*/tree/junk
for room in 0 4 16 64 1024 2100 2400 8000; do
    touch calc.c
    cat /dev/zero >.inforence/filler 2>/dev/null || truncate -s "-${room}K" .inforence/filler
    try run $1; "$0" rank >/dev/null; rm .inforence/filler
    if grep -q '6 failed' printed; then break; fi
done
"#;

#[test]
fn a_full_disk_is_named_and_costs_no_result() {
    for slices in ["exact", "static"] {
        let project = Project::example("calculator");
        let fill = "test -z $FILL || cat /dev/zero >junk; ./calc 4 1 3";
        project.replace("inforence.toml", "./calc 4 1 3", fill);
        project.write("fill", FILL_THE_DISK);
        let script = format!("unshare -rm sh -ec \"$(cat fill)\" '{PROGRAM}' --slices={slices}");
        let said = project.shell(&script);
        let said = Vec::from_iter(said.lines());
        let [failures @ .., "done"] = &said[..] else { panic!("{said:#?}") };
        assert!(failures.len() > 3, "{said:#?}");
        for failure in failures {
            assert!(failure.starts_with("status 1:") && failure.contains("space"), "{failure}");
        }
    }
}

#[test]
fn a_partial_run_does_not_drop_results_that_it_cannot_read() {
    let project = Project::example("calculator");
    project.run("run");
    let newer = project.read(RESULTS).replace("\"version\":1", "\"version\":2");
    project.write(RESULTS, &newer);
    for command in ["rank", "run --failed", "run --only 'max*'"] {
        project.fails(command, 1, "format version 2 is newer than this program's 1; upgrade");
        assert_eq!(project.read(RESULTS), newer);
    }
    assert_contains(&project.run("run").stdout, "6 failed, 6 passed");
}

#[test]
fn no_path_in_a_result_file_leads_outside_the_project() {
    let project = Project::single("gcc", SOURCE, "exit = 3");
    let outside = project.root.with_file_name("outside");
    project.shell("mkdir ../outside; ln -s ../outside link; ln -s ../outside/a.c b.c");
    project.shell("for name in a.c a.json a.txt; do echo 'int secret;' > ../outside/$name; done");
    let absolute = format!("{}/a.c", outside.display());
    let through_root = format!("{}/../outside/a.c", project.root.display());
    let paths = ["../outside/a.c", "..\\outside\\a.c", "x/../../outside/a.c", "link/a.c", "b.c"];
    for (number, path) in paths.into_iter().chain([&*absolute, &through_root]).enumerate() {
        let lines = json!({path: [1], "main.c": [3]});
        let record = json!({
            "test": format!("../../../outside/{number}"), "command": "t", "outcome": "crash",
            "revision": "../../../outside/a", "stopped": {"file": path, "line": 1},
            "covered": lines, "slice": lines, "potential": lines, "branches": {path: [[1, 0]]},
            "criterion": {"kind": "crash", "lines": lines}, "edges": [[path, 1, "main.c", 3, "data"]],
        });
        let tcm = format!("#tests\nm{number} FAILED\n\n#uuts\n{path}:1\n\n#matrix\n0 1\n");
        let lcov = format!("TN:t\nSF:{path}\nDA:1,1\nend_of_record\n");
        for (extension, text) in [("jsonl", record.to_string()), ("tcm", tcm), ("info", lcov)] {
            project.write(format!(".inforence/results/{number}.{extension}"), text);
        }
    }

    let (sender, events) = mpsc::channel();
    let mut watcher = notify::recommended_watcher(sender).unwrap();
    watcher.watch(&outside, RecursiveMode::NonRecursive).unwrap();
    for command in [
        "import .inforence/results",
        "run",
        "rank --all",
        "rank --format html",
        "rank --format sarif",
        "chain main.c:3",
        "export --format gzoltar",
        "confirm --budget 5",
    ] {
        assert!(!project.run(command).stdout.contains("secret"), "{command}");
    }
    // Events come in order, so the first must be this one.
    fs::write(outside.join("last"), "").unwrap();
    let mut paths = events.iter().flat_map(|event| event.unwrap().paths);
    assert_eq!(paths.find(|path| *path != outside), Some(outside.join("last")));
}
