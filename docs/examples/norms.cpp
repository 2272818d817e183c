// A cached calculation in C++, with no callback. It gives the lengths of some vectors.
#include <array>
#include <cmath>
#include <iostream>
#include <memory>
#include <prov/prov.h>
#include <stdexcept>
#include <vector>

using Store = std::unique_ptr<prov_store, decltype(&prov_store_close)>;
using Call = std::unique_ptr<prov_process, decltype(&prov_process_free)>;
using Vectors = std::vector<std::array<double, 3>>;

static void check(int rc)
{
    if (rc < 0)
        throw std::runtime_error(prov_error_message());
}

static std::vector<double> compute_norms(const Vectors &vectors)
{
    std::vector<double> norms;

    std::cout << "computing\n";
    for (const auto &v : vectors)
        norms.push_back(std::sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]));
    return norms;
}

static std::vector<double> cached_norms(prov_store *store, const Vectors &vectors)
{
    const size_t shape[] = {vectors.size(), 3};
    prov_process *call;

    check(prov_call_new(&call, store, "norms"));
    Call owner(call, prov_process_free); // after an exception, this records the call as failed
    prov_process_set_input_array(call, "vectors", PROV_DTYPE_FLOAT64, 2, shape, vectors.data());
    check(prov_process_begin(call, nullptr));

    std::vector<double> norms(vectors.size());
    if (prov_process_was_hit(call)) {
        prov_node *output = prov_process_output(call, "norms");
        check(prov_array_read(norms.data(), norms.size(), output, nullptr, PROV_DTYPE_FLOAT64));
    } else {
        norms = compute_norms(vectors);
        prov_process_set_output_array(call, "norms", PROV_DTYPE_FLOAT64, 1, shape, norms.data());
    }
    check(prov_process_finish(call, 0, nullptr));
    return norms;
}

int main()
{
    try {
        prov_store *store;
        check(prov_store_open(&store, nullptr, nullptr));
        Store owner(store, prov_store_close);

        for (double norm : cached_norms(store, {{1, 2, 2}, {2, 3, 6}}))
            std::cout << norm << '\n';
    } catch (const std::exception &error) {
        std::cerr << "norms: " << error.what() << '\n';
        return 1;
    }
}
