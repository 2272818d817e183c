/* Reading the dynamic section of an ELF file of this machine's word size. The file may be damaged,
 * or no ELF file at all. */
#ifndef PROV__IDENTITY_ELF_H
#define PROV__IDENTITY_ELF_H

#include <limits.h>
#include <link.h>
#include <prov/base.h>

#define PROV__ELF_ENTRIES_MAX 1024

typedef ElfW(Ehdr) prov__elf_header;
typedef ElfW(Dyn) prov__elf_entry;

typedef struct prov__elf {
    int fd; /* borrowed */
    prov__elf_header header;
    prov__elf_entry entries[PROV__ELF_ENTRIES_MAX]; /* the dynamic section */
    size_t entry_count;
    uint64_t strings_offset; /* where in the file the entries' strings are */
} prov__elf;

/* False if the file is no such ELF file. */
bool prov__elf_read_header(prov__elf_header *out, int fd);

/* False also if the file is not linked dynamically. */
bool prov__elf_read(prov__elf *out, int fd);

/* The string that an entry such as DT_NEEDED points to; "" if it cannot be read. */
void prov__elf_string(char out[PATH_MAX], const prov__elf *elf, const prov__elf_entry *entry);

#endif
