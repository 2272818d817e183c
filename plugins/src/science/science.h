/* What the science plugins share. Results are in eV, ångström and GPa. */
#ifndef PROV__SCIENCE_H
#define PROV__SCIENCE_H

#include <prov/json.h>
#include <prov/prov.h>
#include <stdio.h>

#include "builtin.h"

#define PROV__ELEMENTS          118
#define PROV__GPA_PER_EV_PER_A3 160.2176634

#define prov__refuse(...) (prov_error_set(PROV_EINVAL, __VA_ARGS__), PROV_EINVAL)

/* ---- elements.c ---- */

/* From 1; 0 if there is no such element. */
int prov__atomic_number(const char *symbol);
double prov__atomic_mass(const char *symbol);

/* ---- geometry.c ---- */

/* The signed volume. */
double prov__cell_volume(const prov_structure *s);
/* The coordinates of a vector in terms of the cell's. */
void prov__fractional(double out[3], const prov_structure *s, const double vector[3]);
/* The elements in order of first appearance. Returns their number. */
size_t prov__species(const char *out[PROV__ELEMENTS], const prov_structure *s);

/* ---- writing.c ---- */

/* Text that is built with stdio. Must not move once it is open. */
typedef struct prov__column_text {
    FILE *file;
    char *bytes;
    size_t size;
} prov__column_text;

int prov__text_open(prov__column_text *text);
/* Returns `rc`, or a failure to write. After any failure the bytes are NULL. */
int prov__text_close(prov__column_text *text, int rc);
/* Closes the text and makes it an input file. */
int prov__text_to_job(prov__column_text *text, prov_process *job, const char *name, int rc);
/* Each with a space before it, exactly, whatever the locale. */
void prov__put_numbers(FILE *file, const double *numbers, size_t count);
/* Reads finite numbers and moves past them. */
bool prov__take_numbers(double *out, size_t count, const char **at);
/* A node's value, or an empty object for NULL. */
int prov__json_of(json_t **out, const prov_node *node);
/* Sets an output to the node that was made with the result `rc`, and frees the node. */
int prov__give(prov_process *process, const char *label, prov_node **node, int rc);
/* Sets an output to an array, of its own name, with three columns. */
int prov__give_rows(prov_process *process, const char *label, const double *numbers, size_t rows);

#endif
