//! Options with a few named values, spelled alike in flags, in files and in messages.

/// Declares such an option. The module must import serde's two traits.
macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($(#[$variant_meta:meta])* $variant:ident,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum $name { $($(#[$variant_meta])* $variant,)* }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                Serialize::serialize(self, f)
            }
        }
    };
}
pub(crate) use choice;

/// Such an option. Its values are listed, with their meanings, only for the command.
pub(crate) trait Choice: serde::de::DeserializeOwned + 'static {
    fn choices() -> Vec<(String, String)> {
        Vec::new()
    }
}

#[cfg(not(feature = "cli"))]
impl<T: serde::de::DeserializeOwned + 'static> Choice for T {}

#[cfg(feature = "cli")]
impl<T: serde::de::DeserializeOwned + clap::ValueEnum + 'static> Choice for T {
    fn choices() -> Vec<(String, String)> {
        let all = T::value_variants().iter().filter_map(T::to_possible_value);
        all.map(|own| (own.get_name().into(), own.get_help().map_or(String::new(), ToString::to_string))).collect()
    }
}
