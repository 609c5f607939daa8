//! A build command that makes only some of the project's programs.

use crate::runner::Site;

/// Whether it is known how to ask the project's build command for that.
pub fn can_build_targets(site: &Site) -> bool {
    site.config.build.as_deref().is_some_and(ends_in_cmake)
}

fn ends_in_cmake(script: &str) -> bool {
    let last = script.trim_end().rsplit("&&").next().unwrap_or_default();
    let words = Vec::from_iter(last.split_whitespace());
    words.starts_with(&["cmake", "--build"])
        && !last.contains([';', '|', '&', '<', '>', '#', '\n'])
        && !words.iter().any(|word| ["--", "-t"].contains(word) || word.starts_with("--target"))
}

/// With no `targets`, it is the `script` itself.
pub fn narrowed(script: &str, targets: &[&str]) -> String {
    match shlex::try_join(targets.iter().copied()) {
        Ok(words) if !targets.is_empty() && ends_in_cmake(script) => {
            format!("{} --target {words}", script.trim_end())
        }
        _ => script.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_cmake_build_at_the_end_takes_targets() {
        assert_eq!(
            narrowed("cmake -B b && cmake --build b -j \"$(nproc)\"\n", &["a", "b; c"]),
            "cmake -B b && cmake --build b -j \"$(nproc)\" --target a 'b; c'"
        );
        for end in ["&& make", "-- -k", "--target all", "-t all", "> log", "; true", "\ncp a b"] {
            let script = format!("cmake --build b {end}");
            assert_eq!(narrowed(&script, &["a"]), script);
        }
    }
}
