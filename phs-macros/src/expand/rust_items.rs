//! The user's own constants and functions, and what only the compiler can tell about them.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use crate::model::{IfAbsent, RustFunction, RustItems};
use crate::syntax::Name;

/// Each is named once, so that a mistake is reported once.
pub fn items(items: &RustItems) -> TokenStream {
    let constants = items.constants.iter().enumerate().map(|(index, path)| {
        let name = format_ident!("__phs_constant_{index}");
        quote!(#[inline] fn #name() -> __phs::Number { #path })
    });
    let functions = items.functions.iter().enumerate().map(|(index, own)| function(index, own));
    constants.chain(functions).chain(items.warnings.iter().map(warning)).collect()
}

/// What finds the mistakes among the items of a block that has others. After a macro's error, the
/// compiler keeps quiet about names that it cannot resolve.
pub fn checks(items: &RustItems) -> TokenStream {
    let constants = items.constants.iter().filter_map(plain_name).map(|name| {
        // No constant of the user's is this number.
        let fallback = quote!(
            const __phs_found: __phs::Number = -1.234_567e-289;
        );
        let found = Ident::new("__phs_found", name.span);
        let test = quote!(let __value: __phs::Number = #found; __value != -1.234_567e-289);
        let is_present = with_found(&name, &fallback, &test);
        let message = format!("`{name}` is neither declared nor a Rust constant in scope");
        error_unless(&quote!((#is_present)), name.span, &message)
    });
    let functions = items.functions.iter().enumerate().map(|(index, own)| {
        let mut own = own.clone();
        if let (IfAbsent::Unresolved, Some(name)) = (&own.if_absent, plain_name(&own.path)) {
            own.if_absent = IfAbsent::Mistake(format!("there is no function `{name}` in scope"));
        }
        function(index, &own)
    });
    constants.chain(functions).chain(items.warnings.iter().map(warning)).collect()
}

/// The name that is all of `path`, if an item can have it.
fn plain_name(path: &TokenStream) -> Option<Name> {
    let ident: Ident = syn::parse2(path.clone()).ok()?;
    let name = Name { text: ident.unraw().to_string(), span: ident.span() };
    (name.text != "$crate").then_some(name)
}

fn warning((span, text): &(Span, String)) -> TokenStream {
    let name = Ident::new("repetition", *span);
    quote!(const _: () = { #[deprecated(note = #text)] const #name: () = (); #name };)
}

/// The constant that tells whether the function with this index is the user's. One that is
/// [`IfAbsent::Unresolved`] has none.
pub fn presence(index: usize) -> Ident {
    format_ident!("__PHS_HAS_FUNCTION_{index}")
}

/// An expression for whether every `hypot` is the norm that the twin takes it for.
pub fn hypot_is_builtin(items: &RustItems) -> TokenStream {
    let is_hypot =
        |own: &RustFunction| own.if_absent == IfAbsent::Builtin && own.name.text == "hypot";
    let present = items.functions.iter().position(is_hypot).map(presence);
    present.map_or(quote!(true), |present| quote!(!#present))
}

fn function(index: usize, function: &RustFunction) -> TokenStream {
    let RustFunction { path, name, arguments, if_absent } = function;
    let (wrapper, span) = (format_ident!("__phs_function_{index}"), path.span());
    let arguments: Vec<_> = (0..*arguments).map(|i| format_ident!("__a{i}", span = span)).collect();
    // A function that is not generic fails to coerce, with one error that shows this name.
    let real = quote!(GenericOverPhsReal);
    let types = arguments.iter().map(|_| &real);
    let pointer = quote!(fn(#(#types),*) -> #real);
    let signature = quote!(<#real: __phs::Real>(#(#arguments: #real),*) -> #real);
    let call =
        |callee| quote_spanned!(span=> let __call: #pointer = #callee; __call(#(#arguments),*));
    let fallback = match if_absent {
        IfAbsent::Unresolved => {
            let body = call(path.clone());
            return quote!(#[inline] fn #wrapper #signature { #body });
        }
        IfAbsent::Builtin => {
            let builtin = Ident::new(&name.text, Span::call_site());
            quote!(use __phs::builtin::#builtin as __phs_found;)
        }
        IfAbsent::Mistake(_) | IfAbsent::Unused => {
            quote!(fn __phs_found #signature { ::core::unreachable!() })
        }
    };
    let body =
        with_found(name, &fallback, &call(Ident::new("__phs_found", span).into_token_stream()));
    let (present, is_present) = (presence(index), is_present(name));
    let error = match if_absent {
        // It is none in a reading of the block that the compiler does not take.
        IfAbsent::Mistake(message) => {
            error_unless(&quote!((#present || __PHS_IS_SPARE)), span, message)
        }
        _ => quote!(),
    };
    quote! {
        #[inline] fn #wrapper #signature #body
        const #present: ::core::primitive::bool = #is_present;
        #error
    }
}

/// A block in which `__phs_found` is the user's function `name`, or else the one in `fallback`.
///
/// An import takes a name from each namespace that has it. The enum lets this one succeed without a
/// function, and it then hides no value.
fn with_found(name: &Name, fallback: &TokenStream, body: &TokenStream) -> TokenStream {
    // With this hygiene, a local variable of that name is out of sight.
    let name = Ident::new_raw(&name.text, name.span.resolved_at(Span::call_site()));
    quote!({ #fallback { enum #name {} use #name as __phs_found; #body } })
}

/// A constant expression for whether a Rust function `name` is in scope, whatever its type. In a
/// pattern, a function's name matches anything, and a constant's only its value.
pub fn is_present(name: &Name) -> TokenStream {
    let fallback = quote!(
        const __phs_found: ::core::primitive::u8 = 1;
    );
    let test = with_found(
        name,
        &fallback,
        &quote!(match 0u8 {
            __phs_found => true,
            _ => false,
        }),
    );
    quote!((#test))
}

/// A compile error at `span`, unless the constant `condition` holds.
pub fn error_unless(condition: &TokenStream, span: Span, message: &str) -> TokenStream {
    let mut panic: Vec<_> = quote!(::core::panic!("{}", #message)).into_iter().collect();
    panic.iter_mut().for_each(|token| token.set_span(span));
    quote!(const _: () = if !#condition { #(#panic)* };)
}
