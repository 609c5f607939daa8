//! What each debugger has to be told to attach to a waiting test.

use std::path::Path;

use serde_json::{Value, json};

use crate::jobs::Waiting;
use crate::text::printable;

/// `folder` holds the user's files, if they are still the same as the test's copy of them.
pub fn attach(waiting: &Waiting, test: &str, folder: Option<&Path>) -> Value {
    let Waiting { process, address, copy, .. } = waiting;
    let link = Path::new("/proc").join(process.to_string()).join("exe");
    let program = link.read_link().unwrap_or(link).to_string_lossy().into_owned();
    // A line break in a path would start another command.
    let map = copy.to_str().zip(folder.and_then(Path::to_str));
    let map = map.filter(|(copy, folder)| !copy.contains('\n') && !folder.contains('\n'));
    let by_copy = Value::from_iter(map);
    let quoted = |path: &str| format!("\"{}\"", path.replace('\\', "\\\\").replace('"', "\\\""));
    let substitution = map
        .map(|(copy, folder)| format!("set substitute-path {} {}", quoted(copy), quoted(folder)));
    let (gdb, lldb) = (
        format!("tbreak *{address:#x}"),
        format!("breakpoint set --one-shot true --address {address:#x}"),
    );
    // Editors expand `${…}` in a configuration.
    let name = printable(test).replace("${", "$ {");
    let configuration = |kind: &str, mut own: Value| {
        for (key, value) in
            [("type", kind), ("request", "attach"), ("name", &name), ("program", &program)]
        {
            own[key] = value.into();
        }
        own
    };
    json!({
        "process": process,
        "gdb": Vec::from_iter(substitution.into_iter().chain([format!("attach {process}"), gdb.clone(), "continue".to_owned()])),
        "configurations": [
            configuration("cppdbg", json!({
                "processId": process.to_string(),
                "MIMode": "gdb",
                "setupCommands": [{"text": gdb}],
                "sourceFileMap": by_copy,
            })),
            configuration("lldb", json!({"pid": process, "postRunCommands": [lldb], "sourceMap": by_copy})),
            configuration("lldb-dap", json!({"pid": process, "postRunCommands": [lldb], "sourceMap": Vec::from_iter(map)})),
        ],
    })
}
