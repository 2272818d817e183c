/* Atomic structures and k-point meshes. Lengths are in ångström. */
#ifndef PROV_STRUCTURE_H
#define PROV_STRUCTURE_H

#include <prov/node.h>

#define PROV_STRUCTURE_ATOMS_MAX 1000000

PROV_BEGIN_DECLS

/* This struct never grows. */
typedef struct prov_atom {
    char symbol[8];     /* of a chemical element, such as "Si" */
    double position[3]; /* Cartesian */
} prov_atom;

typedef struct prov_structure {
    uint32_t size;
    uint32_t open;     /* bit N is set if it is not periodic along cell vector N */
    double cell[3][3]; /* a vector in each row */
    size_t count;
    const prov_atom *atoms;
} prov_structure;
/* The first initialiser of a prov_structure. In C++, zero the struct and set `size`. */
#define PROV_STRUCTURE_INIT .size = sizeof(prov_structure)

/** Make a "data.structure".
 * Ownership: free *out with prov_node_free(); nothing else is retained.
 * Errors: PROV_EINVAL (an unknown element, or a periodic cell without volume), PROV_ELIMIT.
 * Threads: handle. */
PROV_API int prov_structure_new(prov_node **out, prov_store *store,
                                const prov_structure *structure);

/** Read a structure node.
 * Ownership: free *out with prov_free(). Errors: PROV_ETYPE. Threads: handle. */
PROV_API int prov_structure_get(prov_structure **out, const prov_node *node);

/** Make a structure node from a file in XYZ, extended XYZ or POSCAR format, told apart by content.
 * Ownership: free *out with prov_node_free().
 * Errors: PROV_EINVAL (names the line), and those of prov_text_read(). Threads: handle. */
PROV_API int prov_structure_read(prov_node **out, prov_store *store, const char *path);

/** Write a structure exactly, in the format "xyz" (extended) or "poscar".
 * Ownership: free *text with prov_free(). Errors: PROV_EINVAL, PROV_ETYPE. Threads: handle. */
PROV_API int prov_structure_format(char **text, const prov_node *node, const char *format);

/** Make a "data.kpoints": a regular mesh. `offset` is in fractions of a step, and may be NULL.
 * Ownership: free *out with prov_node_free(). Errors: PROV_EINVAL. Threads: handle. */
PROV_API int prov_kpoints_new(prov_node **out, prov_store *store, const int mesh[3],
                              const double offset[3]);

PROV_END_DECLS
#endif
