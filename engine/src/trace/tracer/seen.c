/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/seen.h"

#include <sodium.h>
#include <string.h>
#include <sys/mman.h>

uint64_t prov__seen_key(const char *text, uint32_t topic)
{
    unsigned char salt[crypto_shorthash_KEYBYTES] = {0};
    unsigned char bytes[crypto_shorthash_BYTES];
    uint64_t hash;

    memcpy(salt, &topic, sizeof topic);
    crypto_shorthash(bytes, (const unsigned char *)text, strlen(text), salt);
    memcpy(&hash, bytes, sizeof hash);

    /* No key may be 0. */
    return hash | 1;
}

#if PROV__CAN_TRACE

/* The slots form two tables. A key goes into the small one if it finds room there within a few
 * tries, so that a short run touches few pages of memory. */
#define SLOTS        (1 << 22)
#define SMALL_SLOTS  (1 << 14)
#define LARGE_SLOTS  (SLOTS - SMALL_SLOTS)
#define SMALL_TRIES  8
#define KEYS_MAX     (SLOTS / 2)
#define MAPPED_BYTES (sizeof(uint64_t) * SLOTS * 2)

bool prov__seen_open(prov__seen *seen)
{
    seen->slots = mmap(NULL, MAPPED_BYTES, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (seen->slots == MAP_FAILED)
        return false;
    seen->values = seen->slots + SLOTS;
    return true;
}

void prov__seen_close(prov__seen *seen)
{
    munmap(seen->slots, MAPPED_BYTES);
}

/* The slot that holds the key, or else the free one where it belongs. */
static uint64_t *find_slot(const prov__seen *seen, uint64_t key)
{
    size_t start = (size_t)(key >> 1); /* the lowest bit is always set */

    for (size_t i = 0; i < SMALL_TRIES; i++) {
        uint64_t *slot = &seen->slots[(start + i) % SMALL_SLOTS];

        if (*slot == 0 || *slot == key)
            return slot;
    }

    /* This ends, since the large table never fills up. */
    for (size_t i = 0;; i++) {
        uint64_t *slot = &seen->slots[SMALL_SLOTS + (start + i) % LARGE_SLOTS];

        if (*slot == 0 || *slot == key)
            return slot;
    }
}

bool prov__seen_add(prov__seen *seen, uint64_t key)
{
    uint64_t *slot = find_slot(seen, key);

    if (*slot == key)
        return false;
    if (seen->count == KEYS_MAX) {
        seen->overflowed = true;
        return false;
    }

    *slot = key;
    seen->count++;
    return true;
}

bool prov__seen_has(const prov__seen *seen, uint64_t key)
{
    return *find_slot(seen, key) == key;
}

uint64_t *prov__seen_value(const prov__seen *seen, uint64_t key)
{
    const uint64_t *slot = find_slot(seen, key);

    return *slot == key ? &seen->values[slot - seen->slots] : NULL;
}

#endif
