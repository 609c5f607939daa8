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

impl Keeper {
    pub fn earlier(&self) -> &[Record] {
        &self.file.earlier
    }

    /// With `keeps_others`, the commands that have no fresh record keep their earlier ones. So do
    /// the other cases of the `unfinished` commands.
    pub fn store(
        &self,
        workspace: &mut Workspace,
        mut fresh: Vec<Record>,
        keeps_others: bool,
        unfinished: &[&str],
    ) -> Result<()> {
        let (project, sources) = (workspace.project.clone(), &self.code.sources);
        let ran: HashSet<_> = fresh.iter().map(Record::command).collect();
        let (ran, others): (Vec<_>, Vec<_>) =
            self.specs.iter().partition(|it| ran.contains(&*it.name));
        let mut entries: HashMap<_, _> = ran
            .into_iter()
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
        )?;

        let is_same = |(name, (_, entry)): (&&str, &(_, Entry))| {
            self.ledger.commands.get(*name).is_some_and(|last| last.setup == entry.setup)
        };
        if !entries.iter().all(is_same) {
            Undone::clear(&project);
        }
        let others: HashSet<_> =
            others.into_iter().filter(|_| keeps_others).map(|it| &*it.name).collect();
        let mut commands = self.ledger.commands.clone();
        commands.retain(|name, _| others.contains(&**name));
        commands.extend(entries.into_iter().map(|(name, (_, entry))| (name.to_owned(), entry)));
        let file = self.file.keeping(|record| {
            others.contains(record.command())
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
