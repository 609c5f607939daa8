//! Stores a run's results beside the earlier ones, with what the next run needs to know of them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use anyhow::Result;

use super::baselines::Baselines;
use super::ledger::{Entry, Ledger, Setup};
use crate::edits::Undone;
use crate::results::Record;
use crate::runner::spec::Spec;
use crate::sources::Code;
use crate::store::RunFile;
use crate::story;
use crate::workspace::Workspace;

/// All of it is as it was when the tests started.
pub struct Keeper {
    pub file: RunFile,
    pub code: Arc<Code>,
    pub specs: Vec<Spec>,
    pub ledger: Ledger,
    pub setup: Setup,
    pub baselines: Arc<Baselines>,
}

/// Which commands that have no fresh record keep their earlier ones.
#[derive(Clone, Copy)]
pub enum Keeping<'a> {
    None,
    /// Those that still exist.
    Listed,
    /// For a run that has not ended. The `unfinished` commands keep their other cases too.
    All {
        unfinished: &'a [&'a str],
    },
}

impl Keeper {
    pub fn earlier(&self) -> &[Record] {
        &self.file.earlier
    }

    pub fn store(
        &self,
        workspace: &mut Workspace,
        mut fresh: Vec<Record>,
        keeping: Keeping,
    ) -> Result<()> {
        let (project, sources) = (workspace.project.clone(), &self.code.sources);
        let ran: HashSet<_> = fresh.iter().map(|it| it.command().to_owned()).collect();
        let unfinished = if let Keeping::All { unfinished } = keeping { unfinished } else { &[] };
        let listed = HashSet::<_>::from_iter(self.specs.iter().map(|it| &*it.name));
        let stays = |command: &str| match keeping {
            Keeping::None => false,
            Keeping::Listed => !ran.contains(command) && listed.contains(command),
            Keeping::All { .. } => !ran.contains(command),
        };
        let mut entries: HashMap<_, _> = (self.specs.iter().filter(|it| ran.contains(&it.name)))
            .map(|it| (&*it.name, (it, self.setup.entry(it, &sources.revision))))
            .collect();
        for record in &mut fresh {
            if let (Some(lines), Some((_, entry))) =
                (record.between_cases.take(), entries.get_mut(record.command()))
            {
                entry.between_cases = lines;
            }
        }
        self.baselines.assign(
            &mut fresh,
            &mut entries,
            (self.earlier(), &self.ledger),
            &self.setup,
            unfinished,
        )?;
        entries.retain(|name, _| !unfinished.contains(name));

        let is_same = |(name, (_, entry)): (&&str, &(_, Entry))| {
            self.ledger.commands.get(*name).is_some_and(|last| last.setup == entry.setup)
        };
        if !entries.iter().all(is_same) {
            Undone::clear(&project);
        }
        let mut commands = self.ledger.commands.clone();
        commands.retain(|name, _| stays(name) || unfinished.contains(&&**name));
        commands.extend(entries.into_iter().map(|(name, (_, entry))| (name.to_owned(), entry)));
        let file = self.file.keeping(|record| {
            stays(record.command())
                || (record.command.is_some() && unfinished.contains(&record.command()))
        });

        story::store::clear(&project);
        self.ledger.remove();
        let baseline = self.baselines.sources(&fresh);
        workspace.store_run(sources.clone(), baseline, fresh, file)?;
        self.ledger.write(&self.setup, commands);
        Ok(())
    }
}
