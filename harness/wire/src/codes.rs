/// Declares a code with named constants. Unnamed values stay representable.
///
/// It is shown with two hex digits, or with as many as follow the type.
macro_rules! codes {
    (
        $(#[$doc:meta])*
        $type:ident($repr:ty $(, $digits:literal)?) { $($constant:ident = $value:literal, $name:literal;)* }
    ) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub struct $type(pub $repr);

        impl $type {
            $(pub const $constant: Self = Self($value);)*

            pub fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($value => Some($name),)*
                    _ => None,
                }
            }
        }

        impl $crate::Spell for $type {
            fn spell(&self, text: &mut $crate::Text) {
                let digits = $crate::HexDigits(self.0.into(), [$($digits,)? 2][0]);
                text.push((digits, $crate::text::aside(self.name())));
            }
        }

        $crate::display_as_spelled!($type);
    };
}

pub(crate) use codes;
