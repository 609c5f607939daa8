//! What is known of a value's type, with `typedef`s seen through.

use rustc_hash::FxHashMap;

use crate::syntax::ir::{Type, Unit};

const LONGEST_TYPEDEF_CHAIN: usize = 16;

/// The default knows nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub dimensions: u8,
    stars: u8,
    ends_in_number: bool,
}

impl Shape {
    pub fn is_array(self) -> bool {
        self.dimensions > 0
    }

    pub fn is_number(self) -> bool {
        !self.is_array() && self.stars == 0 && self.ends_in_number
    }

    /// Arrays count, since they become pointers when passed.
    pub fn is_pointer(self) -> bool {
        self.is_array() || self.stars > 0
    }

    /// A number or a pointer: nothing lies inside it.
    pub fn is_scalar(self) -> bool {
        !self.is_array() && (self.stars > 0 || self.ends_in_number)
    }

    /// Of an element, or of what a pointer points to.
    pub fn dereferenced(self) -> Self {
        match (self.dimensions.checked_sub(1), self.stars.checked_sub(1)) {
            (Some(dimensions), _) => Self { dimensions, ..self },
            (None, Some(stars)) => Self { stars, ..self },
            (None, None) => Self::default(),
        }
    }

    /// What holds for both.
    pub fn common(self, other: Self) -> Self {
        if self == other {
            return self;
        }
        let dimensions = self.dimensions.min(other.dimensions);
        let stars =
            u8::from(self.dimensions == other.dimensions && self.stars > 0 && other.stars > 0);
        Self { dimensions, stars, ends_in_number: false }
    }
}

pub struct Typedefs<'a>(FxHashMap<&'a str, Vec<&'a Type>>);

impl<'a> Typedefs<'a> {
    pub fn new(units: impl Iterator<Item = &'a Unit>) -> Self {
        let mut by_name: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (name, meaning) in units.flat_map(|unit| &unit.typedefs) {
            let meanings = by_name.entry(name.as_str()).or_default();
            // Different programs may give one name different meanings; a few show what is common.
            if meanings.len() < 3 && !meanings.contains(&meaning) {
                meanings.push(meaning);
            }
        }
        Self(by_name)
    }

    pub fn shape(&self, of_type: &Type) -> Shape {
        let mut budget = LONGEST_TYPEDEF_CHAIN;
        self.resolve(of_type, &mut budget)
    }

    fn resolve(&self, of_type: &Type, budget: &mut usize) -> Shape {
        let meanings = self.0.get(of_type.base.as_str()).filter(|_| *budget > 0);
        *budget = budget.saturating_sub(1);
        let base = meanings
            .into_iter()
            .flatten()
            .map(|meaning| self.resolve(meaning, budget))
            .reduce(Shape::common);
        let base =
            base.unwrap_or(Shape { ends_in_number: of_type.is_base_a_number, ..Shape::default() });
        let (inner, outer) =
            if of_type.stars > 0 { (base.dimensions, 0) } else { (0, base.dimensions) };
        Shape {
            dimensions: of_type.dimensions.saturating_add(outer),
            stars: of_type.stars.saturating_add(base.stars).saturating_add(inner),
            ..base
        }
    }
}
