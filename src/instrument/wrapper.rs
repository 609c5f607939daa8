//! The instrumenting compiler: this program, started by the user's build under another name.
//!
//! It compiles each source to assembly, adds probes, and hands the result to the real compiler.
//! If any step fails it runs the original command instead, so the build sees its own errors.

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::arguments::{Invocation, Language};
use super::compiler::Compiler;
use super::layout::{Layout, Tracing};
use super::notes::{Loss, Note};
use super::toolchain::{self, CXX_NAME, NAME, language_of, main_compiler, resolve, search_path};
use crate::error::usage;
use crate::project::{CONFIG_FILE, Project};

const SETTINGS_VARIABLE: &str = "INFORENCE_WRAPPER";
/// CMake wants these for link-time optimization. The objects here are plain, so any archiver does.
const ARCHIVERS: [(&str, &str); 2] = [("llvm-ar", "ar"), ("llvm-ranlib", "ranlib")];

#[derive(Serialize, Deserialize)]
struct Settings {
    root: PathBuf,
    tracing: Tracing,
    cases: Option<String>,
    defines_inlines: bool,
    /// For each name of the wrapper: the real compiler and its leading arguments.
    compilers: Vec<(String, Vec<String>)>,
}

/// Sets the wrapper up, and returns the environment that makes a build use it.
pub fn install(
    project: &Project,
    tracing: Tracing,
    compiler: Option<&str>,
    cases: Option<&str>,
    defines_inlines: bool,
) -> Result<Vec<(&'static str, OsString)>> {
    let bin = Layout::of(project, tracing).bin();
    let main = main_compiler(compiler);
    let Some(real) = resolve(&main) else {
        return Err(usage(format!(
            "cannot find the C compiler `{main}`; install it, or name another with `compiler` in {CONFIG_FILE}"
        )));
    };
    // Many builds ignore `CC`. One that asks for a certain clang may need that version.
    let named = toolchain::names_on_path().into_iter().filter_map(|name| {
        let is_kept = language_of(&name) == Some(Language::Cxx) || name.starts_with("clang-");
        let real = resolve(compiler.filter(|_| !is_kept).unwrap_or(&name))?;
        Some((name, real))
    });
    let own_cxx = std::env::var("CXX").ok().and_then(|command| resolve(&command));
    let cxx_variable = own_cxx.is_some().then(|| ("CXX", CXX_NAME.into()));
    let own = own_cxx.map(|real| (CXX_NAME.to_owned(), real)).into_iter();
    let settings = Settings {
        root: project.root.clone(),
        tracing,
        cases: cases.map(str::to_owned),
        defines_inlines,
        compilers: named.chain(own).chain([(NAME.to_owned(), real)]).collect(),
    };
    let this_program = std::env::current_exe()?;
    let wrappers = settings.compilers.iter().map(|(name, _)| (name.as_str(), this_program.clone()));
    let lacking =
        ARCHIVERS.iter().filter(|it| tracing != Tracing::Nothing && resolve(it.0).is_none());
    let archivers =
        lacking.filter_map(|(name, plain)| Some((*name, resolve(plain)?.remove(0).into())));
    for (name, target) in wrappers.chain(archivers) {
        let link = bin.join(name);
        fs::remove_file(&link).ok();
        symlink(target, &link).with_context(|| format!("cannot create {}", link.display()))?;
    }
    let path = std::env::join_paths([bin].into_iter().chain(search_path()));
    let environment = [
        (
            "PATH",
            path.context(
                "the project's path has a `:`, which `PATH` cannot hold; rename the folder",
            )?,
        ),
        ("CC", NAME.into()),
        (
            SETTINGS_VARIABLE,
            serde_json::to_string(&settings)
                .context("the project's path is not UTF-8; rename the folder")?
                .into(),
        ),
        // A cached object would come without its probe table.
        ("CCACHE_DISABLE", "1".into()),
    ];
    Ok(environment.into_iter().chain(cxx_variable).collect())
}

/// Acts as the compiler if this process was started as one.
pub fn run_if_invoked() -> Option<ExitCode> {
    let mut words = std::env::args_os();
    let name = PathBuf::from(words.next()?).file_name()?.to_str()?.to_owned();
    let language = language_of(&name)?;
    Some(compile(&name, language, &words.collect::<Vec<_>>()).unwrap_or_else(|cause| {
        eprintln!("{NAME}: {cause:#}");
        ExitCode::FAILURE
    }))
}

fn compile(name: &str, language: Language, words: &[OsString]) -> Result<ExitCode> {
    let settings = std::env::var(SETTINGS_VARIABLE).with_context(|| {
        format!("this compiler works only within `inforence run`, with {SETTINGS_VARIABLE} kept")
    })?;
    let Settings { root, tracing, cases, defines_inlines, compilers } =
        serde_json::from_str(&settings)?;
    let (_, real) = compilers
        .into_iter()
        .find(|(known, _)| known == name)
        .context("no compiler has this name")?;
    let project = Project { root };
    let compiler = Compiler {
        layout: Layout::of(&project, tracing),
        project,
        real,
        cases: cases.map(TryInto::try_into).transpose()?,
        defines_inlines,
    };
    let run = |words: &[OsString]| {
        let status = compiler.command().args(words).status();
        let status = status.with_context(|| format!("cannot run {}", compiler.real[0]))?;
        anyhow::Ok(status.code().unwrap_or(1) as u8)
    };
    if tracing == Tracing::Nothing {
        return run(words).map(ExitCode::from);
    }
    let parse = |language| Some(compiler.adapted(Invocation::parse(words, language)?));
    let (mut losses, mut is_done) = (Vec::new(), false);
    if language == Language::Cxx {
        let tests = parse(Language::Cxx).filter(|it| it.sources().into_iter().any(may_hold_cases));
        is_done = tests.is_some_and(|invocation| compiler.with_waits(&invocation).is_ok());
    } else if let Some(invocation) = parse(Language::C) {
        is_done = instrument(&compiler, &invocation, tracing, &mut losses);
    } else if let Some(headers) = parse(Language::Header).filter(Invocation::has_only_sources) {
        is_done = compiler.precompile(&headers).is_ok();
    }
    let status = match (is_done, language) {
        (true, _) => 0,
        (false, Language::Cxx) => run(words)?,
        (false, _) => run(&compiler.untouched(words))?,
    };
    for kind in [Language::C, Language::Cxx, Language::Assembly].into_iter().filter(|_| status == 0)
    {
        for source in parse(kind).iter().flat_map(Invocation::sources) {
            let is_c = kind == Language::C && language == Language::C;
            let own = losses.iter().filter(|(of, _)| is_c && of == source).map(|it| it.1.clone());
            let is_test = kind == Language::Cxx && may_hold_cases(source);
            let foreign = (!is_c && !is_test).then(|| (source.into(), Loss::NotC));
            Note::write(source.as_ref(), own.chain(foreign).collect(), &compiler.layout)?;
        }
    }
    Ok(ExitCode::from(status))
}

/// Tries the tracing that is asked for and then coverage alone, and says whether one worked.
/// What is lost is listed by source.
fn instrument(
    compiler: &Compiler,
    invocation: &Invocation,
    tracing: Tracing,
    losses: &mut Vec<(String, (PathBuf, Loss))>,
) -> bool {
    let richer = match tracing {
        Tracing::Dependences => Some((tracing, "is left out of exact slices")),
        Tracing::Changes | Tracing::Edit => Some((tracing, "cannot be changed")),
        Tracing::Coverage | Tracing::Spared | Tracing::Nothing => None,
    };
    for (attempt, loss) in richer.into_iter().chain([(Tracing::Coverage, "is not instrumented")]) {
        let sources = invocation.sources().into_iter();
        match compiler.instrumented(invocation, attempt) {
            Ok(files) => {
                for (source, files) in sources.zip(files) {
                    // The inline functions of other people's headers are not worth a warning.
                    let is_own = |file: &PathBuf| !is_header(file) || compiler.is_in_copy(file);
                    let lost = files.into_iter().filter(is_own).map(|it| (it, Loss::NotInProject));
                    losses.extend(lost.map(|lost| (source.to_owned(), lost)));
                }
                return true;
            }
            Err(cause) => {
                let loss = Loss::Failed(format!("{loss}: {cause:#}"));
                *losses = sources.map(|it| (it.to_owned(), (it.into(), loss.clone()))).collect();
            }
        }
    }
    false
}

fn is_header(file: &Path) -> bool {
    file.extension().is_none_or(|extension| extension == "h")
}

/// Other C++ is compiled just as the build asks.
fn may_hold_cases(source: &str) -> bool {
    let text = crate::text::read(source.as_ref()).unwrap_or_default();
    let mut words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    words.any(|word| word.contains("TEST") || crate::frameworks::is_named_in_source(word))
}
