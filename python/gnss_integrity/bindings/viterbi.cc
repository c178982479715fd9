#include <pybind11/numpy.h>

extern "C" {
#include <fec.h>
}

#include <memory>
#include <stdexcept>
#include <vector>

namespace py = pybind11;

namespace {

constexpr int tail_bits = 6;

/*! libfec's decoder for the code of rate 1/2 and constraint length 7, with a tail of zeros.
 * Symbols go from 0 to 255, in pairs for the generators 133 and 171. Returns packed bits. */
py::bytes viterbi(const py::array_t<uint8_t, py::array::c_style>& symbols)
{
    const int bits = static_cast<int>(symbols.size() / 2) - tail_bits;
    if (bits < 1 || symbols.size() % 2 != 0) {
        throw std::invalid_argument("the symbols must be pairs, and more than the tail");
    }
    const std::unique_ptr<void, void (*)(void*)> decoder(create_viterbi27(bits), delete_viterbi27);
    if (!decoder) {
        throw std::bad_alloc();
    }
    std::vector<uint8_t> input(symbols.data(), symbols.data() + symbols.size());
    std::vector<uint8_t> packed((bits + 7) / 8);
    init_viterbi27(decoder.get(), 0);
    update_viterbi27_blk(decoder.get(), input.data(), bits + tail_bits);
    chainback_viterbi27(decoder.get(), packed.data(), bits, 0);
    return {reinterpret_cast<const char*>(packed.data()), packed.size()};
}

} // namespace

void bind_viterbi(py::module& module)
{
    module.def("viterbi", &viterbi, py::arg("symbols"));
}
