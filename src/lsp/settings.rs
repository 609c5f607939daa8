//! What the user can change while the server runs.

use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::rank::Method;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Settings {
    pub method: Method,
    /// How many ranks are marked.
    pub suspects: usize,
    pub severity: Severity,
    pub hints: bool,
    pub lenses: bool,
    pub run_on_save: RunOnSave,
    /// In seconds.
    pub confirm_budget: NonZeroU32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A warning for the first rank, information for the others.
    Auto,
    Error,
    Warning,
    Information,
    Hint,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RunOnSave {
    Off,
    Failed,
    Affected,
    All,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Default,
            // People read about five suggestions.
            suspects: 5,
            severity: Severity::Auto,
            hints: true,
            lenses: true,
            run_on_save: RunOnSave::Off,
            confirm_budget: const { NonZeroU32::new(60).unwrap() },
        }
    }
}

impl Settings {
    /// Takes each valid value from `given`, and describes the others.
    ///
    /// Some clients wrap the settings in the server's name, and some send other servers' too.
    pub fn overlaid(mut self, given: &Value) -> (Self, Vec<String>) {
        let mut problems = Vec::new();
        for (key, value) in
            given.get("inforence").unwrap_or(given).as_object().into_iter().flatten()
        {
            let mut changed = json!(self);
            changed[key] = value.clone();
            match serde_json::from_value(changed) {
                Ok(settings) => self = settings,
                Err(_) if value.is_null() => {}
                Err(cause) => problems.push(format!("ignoring the setting `{key}`: {cause}")),
            }
        }
        (self, problems)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_value_costs_only_itself() {
        let given = json!({"method": "magic", "suspects": 2, "hints": null, "other": 1});
        for given in [json!({"inforence": given}), given] {
            let (settings, problems) = Settings::default().overlaid(&given);
            assert_eq!(settings, Settings { suspects: 2, ..Settings::default() });
            let [problem] = problems.as_slice() else { panic!("{problems:?}") };
            assert!(problem.contains("`method`") && problem.contains("ochiai"), "{problem}");
        }
    }

    #[test]
    fn the_vs_code_schema_has_these_defaults_and_only_valid_choices() {
        let manifest: Value =
            serde_json::from_str(include_str!("../../editors/vscode/package.json")).unwrap();
        for (key, default) in json!(Settings::default()).as_object().unwrap() {
            let schema =
                &manifest["contributes"]["configuration"]["properties"][format!("inforence.{key}")];
            assert_eq!(schema["default"], *default, "{key}");
            for choice in schema["enum"].as_array().into_iter().flatten() {
                assert_eq!(
                    json!(Settings::default().overlaid(&json!({key: choice})).0)[key],
                    *choice
                );
            }
        }
    }
}
