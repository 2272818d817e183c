#include "identity/elf.h"

#include <string.h>
#include <unistd.h>

#define SEGMENTS_MAX 128
#define NATIVE_CLASS (sizeof(void *) == 8 ? ELFCLASS64 : ELFCLASS32)

typedef ElfW(Phdr) elf_segment;

bool prov__elf_read_header(prov__elf_header *out, int fd)
{
    if (pread(fd, out, sizeof *out, 0) != sizeof *out)
        return false;
    return memcmp(out->e_ident, ELFMAG, SELFMAG) == 0 && out->e_ident[EI_CLASS] == NATIVE_CLASS;
}

/* Reads the entries of a dynamic segment, and notes the address of their strings in memory. */
static void read_entries(uint64_t *strings_address, prov__elf *elf, const elf_segment *segment)
{
    ssize_t size = pread(elf->fd, elf->entries, sizeof elf->entries, (off_t)segment->p_offset);
    size_t available = size > 0 ? (size_t)size / sizeof *elf->entries : 0;

    while (elf->entry_count < available) {
        const prov__elf_entry *entry = &elf->entries[elf->entry_count];

        if (entry->d_tag == DT_NULL)
            break;
        if (entry->d_tag == DT_STRTAB)
            *strings_address = entry->d_un.d_ptr;
        elf->entry_count++;
    }
}

/* Turns an address in memory into an offset in the file. False if no segment is loaded there. */
static bool find_offset(uint64_t *out, const elf_segment *segments, size_t count, uint64_t address)
{
    for (size_t i = 0; i < count; i++) {
        /* For an address before the segment, this wraps round to a huge number. */
        uint64_t within = address - segments[i].p_vaddr;

        if (segments[i].p_type == PT_LOAD && within < segments[i].p_filesz) {
            *out = segments[i].p_offset + within;
            return true;
        }
    }
    return false;
}

bool prov__elf_read(prov__elf *out, int fd)
{
    out->fd = fd;
    out->entry_count = 0;
    if (!prov__elf_read_header(&out->header, fd) || out->header.e_phnum > SEGMENTS_MAX)
        return false;

    elf_segment segments[SEGMENTS_MAX];
    size_t count = out->header.e_phnum;
    size_t size = count * sizeof *segments;
    if (pread(fd, segments, size, (off_t)out->header.e_phoff) != (ssize_t)size)
        return false;

    uint64_t strings_address = 0;
    for (size_t i = 0; i < count; i++)
        if (segments[i].p_type == PT_DYNAMIC)
            read_entries(&strings_address, out, &segments[i]);
    return strings_address && find_offset(&out->strings_offset, segments, count, strings_address);
}

void prov__elf_string(char out[PATH_MAX], const prov__elf *elf, const prov__elf_entry *entry)
{
    uint64_t offset = elf->strings_offset + entry->d_un.d_val;
    ssize_t size = pread(elf->fd, out, PATH_MAX - 1, (off_t)offset);

    out[size > 0 ? size : 0] = '\0';
}
