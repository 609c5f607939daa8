//! The steps that turn one compiler command into an instrumented one.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, bail};

use super::arguments::Invocation;
use super::layout::{self, Layout, Tracing};
use super::runtime::{self, Runtime};
use super::toolchain::{is_clang, search_path};
use super::{assembly, directives, inlines, ir, naming, options, switches};
use crate::config::Pattern;
use crate::location::FileName;
use crate::project::{self, Project};

/// Valgrind before 3.20 gives up on the DWARF 5 that clang writes.
const OLDER_DWARF: &str = "-fdebug-default-version=4";

pub struct Compiler {
    pub project: Project,
    pub layout: Layout,
    pub real: Vec<String>,
    /// The functions that are cases of a home-made harness.
    pub cases: Option<Pattern>,
    /// Whether functions that are only `inline` get a body.
    pub defines_inlines: bool,
}

/// All that a failed step printed. It shows as the first error.
#[derive(Debug)]
struct Errors(String);

impl std::fmt::Display for Errors {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let is_error =
            |line: &&str| line.to_lowercase().contains("error") || line.contains("undefined");
        f.write_str(self.0.lines().find(is_error).unwrap_or("the compiler failed"))
    }
}

impl Compiler {
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.real[0]);
        command.args(&self.real[1..]);
        // Launchers such as ccache look the compiler up again, and must not find the wrapper.
        let path = std::env::join_paths(
            search_path().into_iter().filter(|folder| *folder != self.layout.bin()),
        );
        command.envs(path.map(|path| ("PATH", path)));
        command
    }

    pub fn adapted(&self, invocation: Invocation) -> Invocation {
        if is_clang(&self.real) { invocation.for_clang() } else { invocation }
    }

    /// A command that is not instrumented, made to fit with those that are.
    pub fn untouched(&self, words: &[OsString]) -> Vec<OsString> {
        let has =
            |is_it: &dyn Fn(&str) -> bool| words.iter().filter_map(|it| it.to_str()).any(is_it);
        let mut words = words.to_vec();
        if is_clang(&self.real) {
            if has(&|word| word.starts_with("-include")) {
                words.extend(["-Xclang", "-fno-validate-pch"].map(OsString::from));
            }
            words.extend(has(&|word| word.starts_with("-g")).then(|| OLDER_DWARF.into()));
            // No object holds bitcode, and linking as if some did needs a plugin.
            words.retain(|word| !word.to_str().is_some_and(options::is_about_lto));
            if has(&|word| word.starts_with("-g") || word.starts_with("-include")) {
                words.push("-Qunused-arguments".into());
            }
        }
        words
    }

    pub fn precompile(&self, headers: &Invocation) -> Result<()> {
        Ok(std::io::stderr().write_all(&self.step(headers.precompile())?)?)
    }

    /// Runs one step and returns its warnings.
    fn step(&self, words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<Vec<u8>> {
        let mut command = self.command();
        // Each step gets options that only the other one uses.
        let output = command
            .args(["-Qunused-arguments", OLDER_DWARF].iter().filter(|_| is_clang(&self.real)))
            .args(words)
            .env("LANGUAGE", "C")
            .output()?;
        if !output.status.success() {
            bail!(Errors(String::from_utf8_lossy(&output.stderr).into_owned()));
        }
        std::io::stdout().write_all(&output.stdout)?;
        Ok(output.stderr)
    }

    /// Returns, for each source, the files whose code got no probes.
    pub fn instrumented(
        &self,
        invocation: &Invocation,
        tracing: Tracing,
    ) -> Result<Vec<Vec<PathBuf>>> {
        // A command that also links shows at once whether it lacks an `inline` function.
        let is_own = |source: &str| self.project_file(source.as_ref()).is_some();
        self.attempt(invocation, tracing, self.defines_inlines).or_else(|cause| {
            let may_help = !self.defines_inlines
                && cause.to_string().contains("undefined")
                && invocation.sources().into_iter().any(is_own);
            if may_help { self.attempt(invocation, tracing, true) } else { Err(cause) }
        })
    }

    fn attempt(
        &self,
        whole: &Invocation,
        tracing: Tracing,
        defines_inlines: bool,
    ) -> Result<Vec<Vec<PathBuf>>> {
        let folder = tempfile::tempdir_in(self.layout.temporary())?;
        let name = |path: &Path| self.project_file(path);
        let (mut assemblies, mut warnings, mut unprobed) = (Vec::new(), Vec::new(), Vec::new());
        for (index, source) in whole.sources().into_iter().enumerate() {
            let path = assembly_path(folder.path(), index, source)?;
            let weak = defines_inlines.then(|| self.inline_only(whole, source, &path));
            let weak = weak.flatten().unwrap_or_default();
            let invocation =
                &whole.with_options(if weak.is_empty() { &[] } else { &inlines::OPTIONS });
            let runtime = if matches!(tracing, Tracing::Coverage | Tracing::Spared) {
                warnings.extend(self.step(invocation.compile(source, &[], &path))?);
                self.runtime(&runtime::COVERAGE, folder.path())?
            } else if tracing == Tracing::Changes {
                self.compile_changes(invocation, source, &path)?;
                self.runtime(&runtime::CHANGES, folder.path())?
            } else if tracing == Tracing::Edit {
                self.step(invocation.compile(source, &[], &path))?;
                self.runtime(&runtime::CHANGES, folder.path())?
            } else {
                // Sanitizers are passes. Left until after the rewriting, their checks are not traced.
                let form =
                    ["-emit-llvm", "-fno-discard-value-names", "-Xclang", "-disable-llvm-passes"];
                // Types and enumerators tell which line of a table each byte comes from.
                let form = [&form[..], &["-Xclang", "-debug-info-kind=unused-types"]].concat();
                let ir_path = path.with_extension("ll");
                warnings.extend(self.step(invocation.compile(source, &form, &ir_path))?);
                let traced = ir::instrument(
                    &String::from_utf8_lossy(&fs::read(&ir_path)?),
                    &name,
                    &|table, lines| table.store(&self.layout, lines),
                )?;
                fs::write(&ir_path, traced.ir)?;
                self.step(invocation.lower(&ir_path, &path))?;
                self.runtime(&runtime::TRACER, folder.path())? + &traced.sites
            };
            let mut compiled = String::from_utf8_lossy(&fs::read(&path)?).into_owned();
            if !weak.is_empty() {
                compiled = inlines::weakened(&compiled, &weak);
            }
            let (probed, table) =
                assembly::instrument(&compiled, &runtime, &name, self.cases.as_ref());
            table.store(&self.layout)?;
            fs::write(&path, probed)?;
            assemblies.push(path);
            let files = directives::files_with_code(&compiled).into_iter();
            unprobed.push(files.filter(|file| name(file).is_none()).collect());
        }
        warnings.extend(self.step(whole.with_assembly(&assemblies))?);
        std::io::stderr().write_all(&warnings)?;
        Ok(unprobed)
    }

    /// The functions that need [`inlines::OPTIONS`] to get a body.
    fn inline_only(
        &self,
        invocation: &Invocation,
        source: &str,
        output: &Path,
    ) -> Option<BTreeSet<String>> {
        let compiled = |options: &[&str]| {
            let form = [&switches::OPTIONS, options].concat();
            self.step(invocation.compile(source, &form, output)).ok()?;
            Some(String::from_utf8_lossy(&fs::read(output).ok()?).into_owned())
        };
        Some(inlines::gained(&compiled(&[])?, &compiled(&inlines::OPTIONS)?))
    }

    /// Compiles C++ without probes, as it is not ranked, but lets it wait between its cases.
    pub fn with_waits(&self, invocation: &Invocation) -> Result<()> {
        let folder = tempfile::tempdir_in(self.layout.temporary())?;
        let runtime = self.runtime(&runtime::COVERAGE, folder.path())?;
        let (mut assemblies, mut warnings) = (Vec::new(), Vec::new());
        for (index, source) in invocation.sources().into_iter().enumerate() {
            let path = assembly_path(folder.path(), index, source)?;
            warnings.extend(self.step(invocation.compile(source, &[], &path))?);
            let compiled = String::from_utf8_lossy(&fs::read(&path)?).into_owned();
            let (waiting, table) = assembly::instrument(&compiled, &runtime, &|_| None, None);
            table.store(&self.layout)?;
            fs::write(&path, waiting)?;
            assemblies.push(path);
        }
        warnings.extend(self.step(invocation.with_assembly(&assemblies))?);
        Ok(std::io::stderr().write_all(&warnings)?)
    }

    /// Takes out the changes that the compiler refuses, until it accepts the rest.
    fn compile_changes(&self, invocation: &Invocation, source: &str, output: &Path) -> Result<()> {
        // Errors are told apart by their words.
        let plainly = ["-Wno-fatal-errors", "-fdiagnostics-color=never"];
        let every_error = if is_clang(&self.real) { "-ferror-limit=0" } else { "-fmax-errors=0" };
        let mut without = BTreeSet::<String>::new();
        loop {
            let options = switches::OPTIONS.into_iter().chain(plainly).chain([every_error]);
            let options: Vec<_> = options.chain(without.iter().map(String::as_str)).collect();
            let Err(cause) = self.step(invocation.compile(source, &options, output)) else {
                let assembly = String::from_utf8_lossy(&fs::read(output)?).into_owned();
                let invented = switches::without_invented_calls(&assembly);
                if !invented.is_subset(&without) {
                    without.extend(invented);
                    continue;
                }
                let numbers = switches::compiled(&assembly);
                return Ok(layout::append(&self.layout.compiled_changes(), &numbers)?);
            };
            let errors = cause.downcast_ref::<Errors>().map_or("", |errors| &errors.0);
            let blamed = switches::without(errors, &without);
            if blamed.is_empty() {
                return Err(cause);
            }
            without.extend(blamed);
        }
    }

    pub fn is_in_copy(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| path.starts_with(self.layout.tree()))
    }

    pub fn project_file(&self, path: &Path) -> Option<FileName> {
        naming::project_file(&self.project, &self.layout, path)
    }

    /// The runtime as assembly that can follow any other, compiled once for each compiler.
    fn runtime(&self, runtime: &Runtime, folder: &Path) -> Result<String> {
        let key = blake3::hash(format!("{:?}", self.real).as_bytes()).to_hex();
        let cached = self.layout.tables().join(format!("{}-{}.s", runtime.root, &key[..16]));
        if let Ok(assembly) = fs::read_to_string(&cached) {
            return Ok(assembly);
        }
        runtime::FILES.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))?;
        let (source, compiled) = (folder.join(runtime.root), folder.join("runtime.s"));
        let options = "-x c -std=gnu11 -S -g0 -w -fPIC -fno-builtin -fno-stack-protector -fno-lto -fno-sanitize=all";
        let options =
            options.split(' ').chain(runtime.options.split(' ')).chain(["-o"]).map(OsStr::new);
        self.step(options.chain([compiled.as_os_str(), source.as_os_str()]))?;
        let assembly = runtime::appendable(&fs::read_to_string(compiled)?);
        project::write_atomically(&cached, assembly.as_bytes())?;
        Ok(assembly)
    }
}

/// `-c` without `-o` names the object after the assembly, so each gets a folder of its own.
fn assembly_path(folder: &Path, index: usize, source: &str) -> Result<PathBuf> {
    let own_folder = folder.join(index.to_string());
    fs::create_dir(&own_folder)?;
    Ok(own_folder.join(Path::new(source).file_name().unwrap_or_default()).with_extension("s"))
}
