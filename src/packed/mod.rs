//! Sets of lines or of branch outcomes, at about a byte a line.
//!
//! A large suite has tens of millions of them. A set never changes, so a clone costs nothing, and
//! comparing two clones costs nothing either.

mod json;
mod name;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

pub use self::name::Name;
use crate::location::{FileName, Location};

pub type Lines = Packed<u32>;

/// The branch outcomes that a test took: a line, and a number that is the same in every test.
pub type Branches = Packed<(u32, u32)>;

/// Something on a line.
pub trait Item: Copy + Ord + fmt::Debug {
    fn line(self) -> u32;
    fn on(self, line: u32) -> Self;
    /// Writes all but the line.
    fn pack(self, bytes: &mut Vec<u8>);
    fn unpack(line: u32, bytes: &mut &[u8]) -> Option<Self>;
}

impl Item for u32 {
    #[inline]
    fn line(self) -> u32 {
        self
    }

    #[inline]
    fn on(self, line: u32) -> Self {
        line
    }

    #[inline]
    fn pack(self, _: &mut Vec<u8>) {}

    #[inline]
    fn unpack(line: u32, _: &mut &[u8]) -> Option<Self> {
        Some(line)
    }
}

impl Item for (u32, u32) {
    #[inline]
    fn line(self) -> u32 {
        self.0
    }

    #[inline]
    fn on(self, line: u32) -> Self {
        (line, self.1)
    }

    #[inline]
    fn pack(self, bytes: &mut Vec<u8>) {
        write_number(self.1, bytes);
    }

    #[inline]
    fn unpack(line: u32, bytes: &mut &[u8]) -> Option<Self> {
        Some((line, read_number(bytes)?))
    }
}

/// Seven bits a byte, low ones first. The top bit says that more follow.
#[inline]
fn write_number(mut number: u32, bytes: &mut Vec<u8>) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
fn read_number(bytes: &mut &[u8]) -> Option<u32> {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = *bytes.split_off_first()?;
        number |= u32::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
        shift += 7;
    }
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Packed<T>(Arc<Content>, PhantomData<T>);

#[derive(Default, PartialEq, Eq)]
struct Content {
    /// In order of name, each with where its bytes end. None is empty.
    files: Box<[(Name, usize)]>,
    /// Each line is written as its distance from the one before.
    bytes: Box<[u8]>,
}

/// One file's items, in order.
#[derive(Clone, Default, PartialEq)]
pub struct Items<'a, T> {
    bytes: &'a [u8],
    line: u32,
    item: PhantomData<T>,
}

impl<T: Item> Iterator for Items<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.line += read_number(&mut self.bytes)?;
        T::unpack(self.line, &mut self.bytes)
    }
}

/// What becomes of a file's items.
pub enum Move<'a> {
    To(Name),
    Drop,
    /// They stay in the file, on the lines that this gives, if any.
    Renumber(Box<dyn Fn(u32) -> Option<u32> + 'a>),
}

impl Move<'_> {
    pub fn apply(&self, file: Name, line: u32) -> Option<(Name, u32)> {
        match self {
            Self::To(name) => Some((*name, line)),
            Self::Drop => None,
            Self::Renumber(renumber) => Some((file, renumber(line)?)),
        }
    }
}

impl<T: Item> Packed<T> {
    pub fn is_empty(&self) -> bool {
        self.0.files.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.0.files.iter().map(|&(name, _)| name)
    }

    pub fn files(&self) -> impl Iterator<Item = (Name, Items<'_, T>)> {
        let mut start = 0;
        self.0.files.iter().map(move |&(name, end)| {
            let bytes = &self.0.bytes[std::mem::replace(&mut start, end)..end];
            (name, Items { bytes, line: 0, item: PhantomData })
        })
    }

    pub fn union<'a>(sets: impl IntoIterator<Item = &'a Self>) -> Self
    where
        T: 'a,
    {
        let mut packer = Packer::default();
        sets.into_iter().flat_map(Self::files).for_each(|(name, items)| packer.copy(name, &items));
        packer.finish()
    }

    pub fn moved<'a>(&self, to: &impl Fn(Name) -> Move<'a>) -> Self {
        if self.names().all(|name| matches!(to(name), Move::To(same) if same == name)) {
            return self.clone();
        }
        let mut packer = Packer::default();
        for (name, items) in self.files() {
            match to(name) {
                Move::To(name) => packer.copy(name, &items),
                Move::Drop => {}
                Move::Renumber(line) => {
                    packer.add(name, items.filter_map(|item| Some(item.on(line(item.line())?))));
                }
            }
        }
        packer.finish()
    }
}

impl Lines {
    pub fn locations(&self) -> impl Iterator<Item = Location> {
        self.files().flat_map(|(name, lines)| lines.map(move |line| name.at(line)))
    }
}

impl FromIterator<Location> for Lines {
    fn from_iter<I: IntoIterator<Item = Location>>(locations: I) -> Self {
        let mut packer = Packer::default();
        locations.into_iter().for_each(|at| packer.push(&at.file, at.line));
        packer.finish()
    }
}

impl<T: Item> fmt::Debug for Packed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set = |items| std::collections::BTreeSet::from_iter(items);
        f.debug_map().entries(self.files().map(|(name, items)| (name, set(items)))).finish()
    }
}

/// Takes items in any order and any number of times. In order is fastest.
pub struct Packer<T> {
    files: Vec<(Name, usize)>,
    bytes: Vec<u8>,
    /// The file that items were last given for, and those of them that are not packed yet.
    open: Option<Name>,
    loose: Vec<T>,
}

impl<T> Default for Packer<T> {
    fn default() -> Self {
        Self { files: Vec::new(), bytes: Vec::new(), open: None, loose: Vec::new() }
    }
}

impl<T: Item> Packer<T> {
    pub fn push(&mut self, file: &FileName, item: T) {
        if self.open.is_none_or(|open| *open != *file) {
            self.items_of(Name::new(file));
        }
        self.loose.push(item);
    }

    pub fn add(&mut self, file: Name, items: impl IntoIterator<Item = T>) {
        self.items_of(file).extend(items);
    }

    /// Where to put more of the file's items.
    pub fn items_of(&mut self, file: Name) -> &mut Vec<T> {
        if self.open != Some(file) {
            self.close();
            self.open = Some(file);
        }
        &mut self.loose
    }

    fn copy(&mut self, file: Name, items: &Items<T>) {
        self.close();
        self.bytes.extend_from_slice(items.bytes);
        self.files.push((file, self.bytes.len()));
    }

    fn close(&mut self) {
        let Some(file) = self.open.take().filter(|_| !self.loose.is_empty()) else { return };
        if !self.loose.is_sorted_by(|a, b| a < b) {
            self.loose.sort();
            self.loose.dedup();
        }
        // A vector of its own stays in registers.
        let (mut line, mut bytes) = (0, std::mem::take(&mut self.bytes));
        bytes.reserve(self.loose.len());
        for &item in &self.loose {
            write_number(item.line() - std::mem::replace(&mut line, item.line()), &mut bytes);
            item.pack(&mut bytes);
        }
        self.bytes = bytes;
        self.loose.clear();
        self.files.push((file, self.bytes.len()));
    }

    pub fn finish(mut self) -> Packed<T> {
        self.close();
        // Copies have no spare room, and leave none behind.
        let content = Content { files: self.files[..].into(), bytes: self.bytes[..].into() };
        let packed = Packed(Arc::new(content), PhantomData);
        if self.files.is_sorted_by(|a, b| a.0 < b.0) {
            return packed;
        }
        let mut pieces: Vec<_> = packed.files().collect();
        pieces.sort_by_key(|&(name, _)| name);
        let mut sorted = Self::default();
        pieces.into_iter().for_each(|(name, items)| sorted.add(name, items));
        sorted.finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use proptest::prelude::*;

    use super::*;

    fn items() -> impl Strategy<Value = Vec<(String, (u32, u32))>> {
        let number = || prop_oneof![0..5_u32, 120..140_u32, any::<u32>()];
        prop::collection::vec(("[abc]", (number(), number())), 0..30)
    }

    fn packed(items: &[(String, (u32, u32))]) -> Branches {
        let mut packer = Packer::default();
        items.iter().for_each(|(file, item)| packer.push(&file.into(), *item));
        packer.finish()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn a_packed_set_reads_and_writes_as_a_plain_one(items in items()) {
            let mut plain = BTreeMap::<_, BTreeSet<_>>::new();
            items.iter().for_each(|(file, item)| _ = plain.entry(file).or_default().insert(item));
            let json = serde_json::to_string(&plain).unwrap();
            prop_assert_eq!(&serde_json::to_string(&packed(&items)).unwrap(), &json);
            prop_assert_eq!(serde_json::from_str::<Branches>(&json).unwrap(), packed(&items));
        }

        #[test]
        fn unions_and_moves_act_on_each_item(some in items(), more in items()) {
            prop_assert_eq!(
                Branches::union([&packed(&some), &packed(&more)]),
                packed(&[some.clone(), more].concat())
            );
            let to = |name: Name| match name.as_str() {
                "a" => Move::To(Name::new("c")),
                "b" => Move::Drop,
                _ => Move::Renumber(Box::new(|line| 130_u32.checked_sub(line))),
            };
            let each = some.iter().filter_map(|(file, (line, outcome))| {
                let (file, line) = to(Name::new(file)).apply(Name::new(file), *line)?;
                Some((file.to_string(), (line, *outcome)))
            });
            prop_assert_eq!(packed(&some).moved(&to), packed(&each.collect::<Vec<_>>()));
        }
    }
}
