#pragma once

#include "dsp/math/fft.h"

namespace gr::gnss_integrity::dsp {

/*! Spectra of frames that overlap. Left as they are, they add up to the samples again. */
class overlapped_frames
{
public:
    /*! `size` is a power of two, and `overlap` at most half of it. */
    overlapped_frames(int size, int overlap);

    int size() const { return d_size; }
    int overlap() const { return d_overlap; }
    int hop() const { return d_size - d_overlap; }

    /*! The spectrum of the frame that starts here. It is valid until the next call. */
    const cfloat* analyse(const cfloat* samples);
    /*! To be filled before `synthesise`. */
    cfloat* spectrum() { return d_inverse.input.data(); }
    /*! Writes the frame's first hop to `output`, with the last frame's `tail` added, and leaves the
     * rest in `tail`. */
    void synthesise(cfloat* tail, cfloat* output);

private:
    int d_size;
    int d_overlap;
    volk::vector<float> d_analysis; //!< each value twice, for I and Q
    volk::vector<float> d_synthesis;
    fft d_forward;
    fft d_inverse;
};

} // namespace gr::gnss_integrity::dsp
