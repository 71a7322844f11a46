//! The types that users see. They need only the declarations, so a faulty block has them too.

use std::collections::HashSet;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Attribute;

use crate::check::camel_case;
use crate::syntax::{Declaration, Declared, Problem};

pub struct Types<'a> {
    library: &'a TokenTree,
    problem: &'a Problem,
    /// The phases that have types; a faulty block may declare one twice.
    phases: Vec<usize>,
}

/// A struct with a field per declared name.
struct Record<'a> {
    name: Ident,
    doc: String,
    fields: Vec<&'a Declaration>,
}

/// The fields of the problem's struct.
pub fn data_fields(problem: &Problem) -> Vec<&Declaration> {
    distinct(
        problem.seen_from(0).filter(|d| matches!(d.kind, Declared::Data(_) | Declared::Table(_))),
    )
}

fn distinct<'a>(declarations: impl Iterator<Item = &'a Declaration>) -> Vec<&'a Declaration> {
    let mut seen = HashSet::new();
    declarations.filter(|declaration| seen.insert(&declaration.name.text)).collect()
}

impl<'a> Types<'a> {
    pub fn new(library: &'a TokenTree, problem: &'a Problem) -> Self {
        let mut seen = HashSet::new();
        let phases = 0..problem.phase_count();
        let phases = phases.filter(|&phase| seen.insert(camel_case(problem.phase_name(phase))));
        Self { library, problem, phases: phases.collect() }
    }

    /// The problem's `cfg` attributes, which every item needs.
    pub fn cfg(&self) -> TokenStream {
        let attributes = self.problem.attributes.iter();
        attributes.filter(|a| a.path().is_ident("cfg")).map(ToTokens::to_token_stream).collect()
    }

    fn named(&self, suffix: &str) -> Ident {
        Ident::new(&format!("{}{suffix}", self.problem.name), self.problem.name.span)
    }

    /// The structs of a phase's states and controls.
    fn phase_records(&self, phase: usize) -> [Record<'a>; 2] {
        let (problem, own) = (self.problem, self.problem.phases.get(phase));
        let prefix = own.map_or_else(String::new, |phase| camel_case(&phase.name.text));
        let place = own.map_or_else(String::new, |phase| format!(" in phase `{}`", phase.name));
        [Declared::State, Declared::Control].map(|kind| {
            let suffix = if matches!(kind, Declared::State) { "State" } else { "Control" };
            let noun = suffix.to_lowercase();
            Record {
                name: self.named(&format!("{prefix}{suffix}")),
                doc: format!("The {noun}s of `{}`{place} at one time.", problem.name),
                fields: distinct(problem.seen_from(phase).filter(|d| d.kind.noun() == kind.noun())),
            }
        })
    }

    fn records(&self) -> Vec<Record<'a>> {
        let unknowns = self.problem.seen_from(0).filter(|d| matches!(d.kind, Declared::Unknown));
        let unknowns = Record {
            name: self.named("Unknowns"),
            doc: format!("The unknowns of `{}`.", self.problem.name),
            fields: distinct(unknowns),
        };
        self.phases.iter().flat_map(|&phase| self.phase_records(phase)).chain([unknowns]).collect()
    }

    pub fn definitions(&self) -> TokenStream {
        let (library, cfg) = (self.library, self.cfg());
        let Problem { attributes, visibility, name, .. } = self.problem;
        let allow = quote! {
            #[allow(dead_code, non_snake_case, non_camel_case_types, clippy::all, clippy::pedantic, clippy::nursery)]
        };
        let records = self.records().into_iter().map(|Record { name, doc, fields }| {
            let fields = fields.into_iter().map(field);
            quote! {
                #cfg #[doc = #doc] #allow
                #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::cmp::PartialEq)]
                #visibility struct #name { #(#fields,)* }
            }
        });
        let derives =
            [("Clone", quote!(::core::clone::Clone)), ("Debug", quote!(::core::fmt::Debug))];
        let derives = derives.into_iter().filter(|(name, _)| !derives_itself(attributes, name));
        let derives = derives.map(|(_, path)| path);
        let attributes = documented(attributes, &format!("The optimal control problem `{name}`."));
        let fields = data_fields(self.problem).into_iter().map(field);
        let (solution, doc) = (self.named("Solution"), format!("A solution of `{name}`."));
        let name = name.ident();
        quote! {
            #allow #[derive(#(#derives),*)] #attributes
            #visibility struct #name { #(#fields,)* }
            #(#records)*
            #cfg #[doc = #doc] #allow
            #[derive(::core::clone::Clone)]
            #visibility struct #solution(#library::Solution);
        }
    }

    pub fn methods(&self) -> TokenStream {
        let (library, name, solution) =
            (self.library, self.problem.name.ident(), self.named("Solution"));
        let [state, control] = self.phase_records(0).map(|record| record.name);
        let unknowns = self.named("Unknowns");
        let from_fn = self.records().into_iter().map(|record| from_fn(&record));
        let accessors = self.accessors();
        let result = quote!(::core::result::Result<#solution, #library::Error>);
        quote! {
            #(#from_fn)*
            impl #library::Problem for #name {
                type State = #state;
                type Control = #control;
                type Unknowns = #unknowns;
            }
            impl #name {
                /// Solves the problem with the default options.
                ///
                /// # Errors
                /// If the data make no sense, or the solve ends short of the tolerance.
                pub fn solve(&self) -> #result {
                    Self::solve_with(self, &::core::default::Default::default())
                }
                /// Solves the problem.
                ///
                /// # Errors
                /// If the options or data make no sense, or the solve ends short of the tolerance.
                pub fn solve_with(&self, options: &#library::Options) -> #result {
                    #library::solve(self, options).map(#solution)
                }
                /// Reads a result of this problem that was saved as JSON.
                ///
                /// # Errors
                /// If the file cannot be read, is damaged, or holds another problem's result.
                pub fn load(path: impl ::core::convert::AsRef<::std::path::Path>) -> #result {
                    let __problem = <Self as ::core::default::Default>::default();
                    #library::Solution::load_for(&__problem, path).map(#solution)
                }
            }
            impl #solution { #accessors }
            impl ::core::ops::Deref for #solution {
                type Target = #library::Solution;
                fn deref(&self) -> &#library::Solution { &self.0 }
            }
            impl ::core::convert::From<#solution> for #library::Solution {
                fn from(__solution: #solution) -> Self { __solution.0 }
            }
            impl ::core::convert::From<&#solution> for #library::Guess {
                fn from(__solution: &#solution) -> Self { ::core::convert::From::from(&__solution.0) }
            }
            impl ::core::fmt::Debug for #solution {
                fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::fmt::Debug::fmt(&self.0, __f)
                }
            }
            impl ::core::fmt::Display for #solution {
                fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::fmt::Display::fmt(&self.0, __f)
                }
            }
        }
    }

    /// The typed methods of the solution.
    fn accessors(&self) -> TokenStream {
        let (library, unknowns) = (self.library, self.named("Unknowns"));
        let mut accessors = TokenStream::new();
        if self.problem.phase_called("unknowns").is_none() {
            accessors.extend(quote! {
                /// The unknowns.
                pub fn unknowns(&self) -> #unknowns { self.0.typed_unknowns() }
            });
        }
        for &index in &self.phases {
            let [state, control] = self.phase_records(index).map(|record| record.name);
            let typed = quote!(self.0.phases()[#index].typed::<#state, #control>());
            accessors.extend(if let Some(phase) = self.problem.phases.get(index) {
                let attributes =
                    documented(&phase.attributes, &format!("The phase `{}`.", phase.name));
                let name = phase.name.ident();
                quote! {
                    #attributes
                    pub fn #name(&self) -> #library::TypedPhase<'_, #state, #control> { #typed }
                }
            } else {
                quote! {
                    /// The states at a time.
                    pub fn state(&self, time: __phs::Number) -> #state { #typed.state(time) }
                    /// The controls at a time.
                    pub fn control(&self, time: __phs::Number) -> #control { #typed.control(time) }
                    /// The costates at a time, under the names of their states.
                    pub fn costate(&self, time: __phs::Number) -> #state { #typed.costate(time) }
                    /// The Hamiltonian at a time.
                    pub fn hamiltonian(&self, time: __phs::Number) -> __phs::Number {
                        self.0.phases()[0].hamiltonian(time)
                    }
                    /// The arcs, in order of time. Empty where no structure was found.
                    pub fn arcs(&self) -> &[#library::Arc] { self.0.phases()[0].arcs() }
                }
            });
        }
        accessors
    }
}

/// The fields of the problem's struct, without their attributes.
pub fn bare_fields(problem: &Problem) -> TokenStream {
    let fields = data_fields(problem).into_iter().map(bare_field);
    quote!(#(#fields,)*)
}

fn field(declaration: &Declaration) -> TokenStream {
    let doc = format!("`{}`, {} of the problem.", declaration.name, declaration.kind.noun());
    let attributes = documented(&declaration.attributes, &doc);
    let field = bare_field(declaration);
    quote!(#attributes pub #field)
}

fn bare_field(declaration: &Declaration) -> TokenStream {
    let name = declaration.name.ident();
    let rust_type = match &declaration.kind {
        Declared::Table(table) => table.rust_type.clone(),
        _ => declaration
            .shape
            .iter()
            .rfold(quote!(::core::primitive::f64), |row, n| quote!([#row; #n])),
    };
    quote!(#name: #rust_type)
}

fn from_fn(Record { name, fields, .. }: &Record<'_>) -> TokenStream {
    let mut next = 0;
    let fields = fields.iter().map(|field| {
        let (name, first) = (field.name.ident(), next);
        next += field.size();
        match field.shape.len() {
            0 => quote!(#name: __value(#first)),
            1 => quote!(#name: __phs::array(__value, #first)),
            _ => quote!(#name: __phs::matrix(__value, #first)),
        }
    });
    quote! {
        impl __phs::Fields for #name {
            #[inline]
            fn from_fn(__value: &mut dyn ::core::ops::FnMut(__phs::Index) -> __phs::Number) -> Self {
                Self { #(#fields,)* }
            }
        }
    }
}

/// The attributes, with `doc` added if they hold no documentation.
fn documented(attributes: &[Attribute], doc: &str) -> TokenStream {
    let has_doc = attributes.iter().any(|attribute| attribute.path().is_ident("doc"));
    let doc = (!has_doc).then(|| quote!(#[doc = #doc]));
    quote!(#doc #(#attributes)*)
}

/// Whether the user derives a trait that the problem has anyway.
fn derives_itself(attributes: &[Attribute], name: &str) -> bool {
    let derives = attributes.iter().filter(|attribute| attribute.path().is_ident("derive"));
    let lists = derives.filter_map(|attribute| attribute.meta.require_list().ok());
    lists.flat_map(|list| list.tokens.clone()).any(|token| token.to_string() == name)
}
