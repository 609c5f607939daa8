//! File names that are stored once for the life of the process.

use std::cell::RefCell;
use std::fmt;
use std::ops::Deref;

use internment::Intern;
use rustc_hash::FxHashMap;
use serde::de::Visitor;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::location::{FileName, Location};

/// Copied, compared for equality and hashed as a pointer, but ordered as text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(Intern<FileName>);

impl Name {
    pub fn new(file: &str) -> Self {
        thread_local! {
            /// It spares the threads a lock that they would share.
            static KNOWN: RefCell<FxHashMap<&'static str, Name>> = RefCell::default();
        }
        KNOWN.with_borrow_mut(|known| {
            known.get(file).copied().unwrap_or_else(|| {
                let name = Self(Intern::from_ref(file));
                known.insert(name.0.as_ref(), name);
                name
            })
        })
    }

    pub fn at(self, line: u32) -> Location {
        Location::new((*self).clone(), line)
    }
}

impl Deref for Name {
    type Target = FileName;

    fn deref(&self) -> &FileName {
        &self.0
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl Serialize for Name {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self)
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;

        impl Visitor<'_> for Text {
            type Value = Name;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a file's path")
            }

            fn visit_str<E>(self, text: &str) -> Result<Name, E> {
                Ok(Name::new(text))
            }
        }
        deserializer.deserialize_str(Text)
    }
}
