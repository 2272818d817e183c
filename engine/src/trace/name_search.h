/* Searching bytes for the names of variables, many at once.
 *
 * A name is found if it occurs in any letter case, even inside a longer word: compilers run strings
 * together. It is also found if a start of it that ends in "_" stands by itself, as in
 * "OMPI_MCA_%s", where a program builds names. A name of under three letters is found everywhere. */
#ifndef PROV__TRACE_NAME_SEARCH_H
#define PROV__TRACE_NAME_SEARCH_H

#include <prov/base.h>

typedef struct prov__name_search prov__name_search;

/* The names must outlive the search. */
int prov__name_search_new(prov__name_search **out, const char *const *names, size_t count);
/* A prov_write_fn whose context is a search. It takes a stream in parts of any size. */
int prov__name_search_feed(const void *bytes, size_t size, void *context);
/* Ends one stream. Another may follow. */
void prov__name_search_end(prov__name_search *search);
bool prov__name_search_found(const prov__name_search *search, size_t index);
void prov__name_search_free(prov__name_search *search);

#endif
