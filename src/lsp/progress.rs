//! A test run's progress, as work-done progress where the client has that.

use std::time::Duration;

use tower_lsp_server::ls_types::notification::Progress as Notification;
use tower_lsp_server::ls_types::{
    MessageType, ProgressParams, ProgressParamsValue, ProgressToken, WorkDoneProgress,
    WorkDoneProgressBegin, WorkDoneProgressEnd, WorkDoneProgressReport,
};

use super::session::Session;
use crate::jobs;

/// A client that does not answer gets no progress, but still its run.
const PATIENCE: Duration = Duration::from_secs(5);

/// Its methods block, so it belongs on a thread outside the runtime.
pub struct Progress<'a> {
    session: &'a Session,
    token: Option<ProgressToken>,
    /// The title and the percentage last sent.
    sent: (String, Option<u32>),
}

impl<'a> Progress<'a> {
    pub fn begin(session: &'a Session, token: ProgressToken) -> Self {
        let create = session.client.create_work_done_progress(token.clone());
        let create = async { tokio::time::timeout(PATIENCE, create).await };
        let is_wanted = session.supports(|client| client.window.as_ref()?.work_done_progress)
            && matches!(session.runtime.block_on(create), Ok(Ok(())));
        let progress =
            Self { session, token: is_wanted.then_some(token), sent: Default::default() };
        progress.send(WorkDoneProgress::Begin(WorkDoneProgressBegin {
            title: "Inforence".to_owned(),
            cancellable: Some(true),
            message: None,
            percentage: Some(0),
        }));
        progress
    }

    pub fn report(&mut self, progress: jobs::Progress) {
        let (title, jobs::Progress { done, failed, total, .. }) = (progress.title(), progress);
        let percentage = (done * 100).checked_div(total).map(|share| share as u32);
        let message = match (total, failed) {
            (0, _) => title.clone(),
            (_, 0) => format!("{title}: {done} done"),
            _ => format!("{title}: {done} done, {failed} failed"),
        };
        if std::mem::replace(&mut self.sent, (title, percentage)) != self.sent {
            self.send(WorkDoneProgress::Report(WorkDoneProgressReport {
                cancellable: Some(true),
                message: Some(message),
                percentage,
            }));
        }
    }

    pub fn say(&self, message: &str) {
        let message = Some(message.to_owned());
        self.send(WorkDoneProgress::Report(WorkDoneProgressReport {
            cancellable: Some(true),
            message,
            percentage: None,
        }));
    }

    pub fn end(self, message: String) {
        if self.token.is_none() {
            self.session.tell(MessageType::INFO, &message);
        }
        self.close_with(message);
    }

    /// For work that ends with a message of its own.
    pub fn close_with(self, message: String) {
        self.send(WorkDoneProgress::End(WorkDoneProgressEnd { message: Some(message) }));
    }

    /// For work whose result shows by itself.
    pub fn close(self) {
        self.send(WorkDoneProgress::End(WorkDoneProgressEnd { message: None }));
    }

    fn send(&self, progress: WorkDoneProgress) {
        if let Some(token) = self.token.clone() {
            let params = ProgressParams { token, value: ProgressParamsValue::WorkDone(progress) };
            let Session { runtime, client, .. } = self.session;
            runtime.block_on(client.send_notification::<Notification>(params));
        }
    }
}
