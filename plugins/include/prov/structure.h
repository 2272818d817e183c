/**
 * @file
 * Atomic structures and meshes of k-points.
 *
 * Lengths are in ångström. A structure's node may say more than a prov_structure does: the kinds of
 * its atoms, their magnetic moments, and which are fixed. docs/science.md lists those attributes.
 */
#ifndef PROV_STRUCTURE_H
#define PROV_STRUCTURE_H

#include <prov/node.h>

/** The most atoms that a structure may have. */
#define PROV_STRUCTURE_ATOMS_MAX 1000000

PROV_BEGIN_DECLS

/** One atom of a structure. This struct never grows. */
typedef struct prov_atom {
    /** The symbol of its chemical element, such as "Si". */
    char symbol[8];

    /** Its Cartesian position. */
    double position[3];
} prov_atom;

/** Atoms in a cell. Start from PROV_STRUCTURE_INIT. */
typedef struct prov_structure {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Bit N is set if the structure is not periodic along cell vector N. 0 means a crystal. */
    uint32_t open;

    /** The cell, with one vector in each row. */
    double cell[3][3];

    /** The number of atoms. */
    size_t count;

    /** The atoms. */
    const prov_atom *atoms;
} prov_structure;

/** The first initialiser of a prov_structure. In C++, zero the struct and set `size` instead. */
#define PROV_STRUCTURE_INIT .size = sizeof(prov_structure)

/**
 * Make an unstored "data.structure" node from a copy of a structure.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if an element is unknown, or a periodic cell has no volume.
 *            PROV_ELIMIT if there are more than PROV_STRUCTURE_ATOMS_MAX atoms.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_structure_new(prov_node **out, prov_store *store,
                                const prov_structure *structure);

/**
 * Read the cell, the elements and the positions of the structure in a node.
 *
 * Ownership: Free `*out` with prov_free(), which frees its atoms too.
 * Errors:    PROV_ETYPE if the node is not a structure with one element on each site.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_structure_get(prov_structure **out, const prov_node *node);

/**
 * Make an unstored "data.structure" node from a file.
 *
 * The file is in XYZ, extended XYZ or POSCAR format. What it holds decides which, and its name does
 * not matter.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if the file is malformed. The message names the line.
 *            PROV_EINVAL if it has several frames.
 *            The errors of prov_text_read() and prov_structure_new().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_structure_read(prov_node **out, prov_store *store, const char *path);

/**
 * Make an unstored "data.structure" node from one frame of an XYZ or XDATCAR file.
 *
 * @param frame 0 is the first frame. A negative number counts from the end, so -1 is the last.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if the file is malformed, or has no such frame.
 *            The errors of prov_text_read() and prov_structure_new().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_structure_read_frame(prov_node **out, prov_store *store, const char *path,
                                       int64_t frame);

/**
 * Write the structure in a node as text, without rounding its numbers.
 *
 * @param format "xyz" for extended XYZ, or "poscar".
 *
 * Ownership: Free `*text` with prov_free().
 * Errors:    PROV_EINVAL for another format, or if the format cannot hold all of the structure.
 *            PROV_ETYPE if the node is not a structure with one element on each site.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_structure_format(char **text, const prov_node *node, const char *format);

/**
 * Make an unstored "data.kpoints" node, which is a regular mesh of k-points.
 *
 * @param mesh The number of points along each axis.
 * @param offset The shift along each axis, as a fraction of one step. NULL means no shift.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if a number in `mesh` is not positive.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_kpoints_new(prov_node **out, prov_store *store, const int mesh[3],
                              const double offset[3]);

PROV_END_DECLS
#endif
