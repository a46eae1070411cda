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

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{:01$X}", self.0, [$($digits,)? 2][0])?;
                self.name().map_or(Ok(()), |name| write!(f, " ({name})"))
            }
        }
    };
}

pub(crate) use codes;
