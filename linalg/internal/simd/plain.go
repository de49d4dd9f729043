package simd

import "math/bits"

// plainLanes is both the width of a panel and the height of a block.
const plainLanes = 4

// Plain is the set that needs no assembly.
var Plain = &Set{
	Name:       "plain",
	Single:     plainKernels[float32](),
	Double:     plainKernels[float64](),
	Accumulate: [...]MixFunc[float64]{mixer[float64](1, true), mixer[float64](2, true), mixer[float64](3, true), mixer[float64](4, true)},
	Project:    [...]ProjectFunc{projector(1), projector(2), projector(3)},
	Expand:     expand,
	Compress:   compress,
	Rotate:     rotate,
	Reflect:    reflect,
}

func plainKernels[F Float]() Kernels[F] {
	return Kernels[F]{
		Lanes:    plainLanes,
		Rows:     plainLanes,
		Multiply: [4]MultiplyFunc[F]{multiplier[F](1), multiplier[F](2), multiplier[F](4)},
		Mix:      [...]MixFunc[F]{mixer[F](1, false), mixer[F](2, false), mixer[F](3, false), mixer[F](4, false)},
		Gram:     [...]GramFunc[F]{gramOf[F](1), gramOf[F](2), gramOf[F](3)},
		Pack:     pack[F],
		Dot:      dot[F],
		Dot4:     dot4[F],
		Axpy:     axpy[F],
	}
}

// pair returns two rows of A times one panel of B: as many sums as stay in
// registers everywhere.
func pair[F Float](k int, a []F, aRow, aStep int, b []F, bStep int) [2][plainLanes]F {
	var s0, s1, s2, s3, t0, t1, t2, t3 F
	for i, j := 0, 0; k > 0; i, j, k = i+aStep, j+bStep, k-1 {
		row := b[j : j+plainLanes : j+plainLanes]
		x, y := a[i], a[i+aRow]
		s0, t0 = s0+x*row[0], t0+y*row[0]
		s1, t1 = s1+x*row[1], t1+y*row[1]
		s2, t2 = s2+x*row[2], t2+y*row[2]
		s3, t3 = s3+x*row[3], t3+y*row[3]
	}
	return [2][plainLanes]F{{s0, s1, s2, s3}, {t0, t1, t2, t3}}
}

// single returns one row of A times the first columns of a panel of B.
func single[F Float](k, columns int, a []F, aStep int, b []F, bStep int) (sums [plainLanes]F) {
	for p := range k {
		x := a[p*aStep]
		for j, y := range b[p*bStep:][:columns] {
			sums[j] += x * y
		}
	}
	return sums
}

func multiplier[F Float](rows int) MultiplyFunc[F] {
	return func(k, n int, a []F, aRow, aStep int, b []F, bStep, bVector int, c []F, cRow int, alpha, beta F) {
		for j := 0; j < n; j += plainLanes {
			columns, panel := min(plainLanes, n-j), b[j/plainLanes*bVector:]
			for i := 0; i < rows; i++ {
				if rows == 1 || columns < plainLanes {
					sums := single(k, columns, a[i*aRow:], aStep, panel, bStep)
					combine(c[i*cRow+j:][:columns], alpha, &sums, beta)
					continue
				}
				sums := pair(k, a[i*aRow:], aRow, aStep, panel, bStep)
				combine(c[i*cRow+j:][:columns], alpha, &sums[0], beta)
				i++
				combine(c[i*cRow+j:][:columns], alpha, &sums[1], beta)
			}
		}
	}
}

func combine[F Float](c []F, alpha F, sums *[plainLanes]F, beta F) {
	for j := range c {
		if beta == 0 {
			c[j] = alpha * sums[j]
		} else {
			c[j] = alpha*sums[j] + beta*c[j]
		}
	}
}

func pack[F Float](k, n int, src []F, srcRow int, dst []F, dstVector int) {
	for j := 0; j < n; j += plainLanes {
		for p := range k {
			to := dst[j/plainLanes*dstVector+p*plainLanes:][:plainLanes]
			clear(to[copy(to, src[p*srcRow+j:p*srcRow+n]):])
		}
	}
}

func dot[F Float](x, y []F) (sum F) {
	y = y[:len(x)]
	for j, v := range x {
		sum += v * y[j]
	}
	return sum
}

func dot4[F Float](x, a []F, aRow int) (s0, s1, s2, s3 F) {
	a0, a1, a2, a3 := a[:len(x)], a[aRow:][:len(x)], a[2*aRow:][:len(x)], a[3*aRow:][:len(x)]
	for j, v := range x {
		s0, s1, s2, s3 = s0+v*a0[j], s1+v*a1[j], s2+v*a2[j], s3+v*a3[j]
	}
	return s0, s1, s2, s3
}

func axpy[F Float](alpha F, x, y []F) {
	y = y[:len(x)]
	for j, v := range x {
		y[j] += alpha * v
	}
}

func mixer[F Float](rows int, add bool) MixFunc[F] {
	return func(k, n int, l []float64, lRow int, a []float32, aRow int, dst []F, dstRow, dstVector int) {
		for j := 0; j < n; j += plainLanes {
			for i := range rows {
				var s0, s1, s2, s3 float64
				for p, x := range l[i*lRow:][:k] {
					row := a[p*aRow+j:][:plainLanes]
					s0, s1 = s0+x*float64(row[0]), s1+x*float64(row[1])
					s2, s3 = s2+x*float64(row[2]), s3+x*float64(row[3])
				}
				to := dst[i*dstRow+j/plainLanes*dstVector:][:plainLanes]
				if !add {
					clear(to)
				}
				to[0], to[1], to[2], to[3] = to[0]+F(s0), to[1]+F(s1), to[2]+F(s2), to[3]+F(s3)
			}
		}
	}
}

func projector(vectors int) ProjectFunc {
	return func(n int, a []float32, x, dst []float64, dstRow int) {
		a0, a1, a2, a3 := a[:n], a[n:][:n], a[2*n:][:n], a[3*n:][:n]
		for j := range vectors {
			var s0, s1, s2, s3 float64
			for p, v := range x[j*n:][:n] {
				s0, s1 = s0+v*float64(a0[p]), s1+v*float64(a1[p])
				s2, s3 = s2+v*float64(a2[p]), s3+v*float64(a3[p])
			}
			to := dst[j*dstRow:][:4]
			to[0], to[1], to[2], to[3] = s0, s1, s2, s3
		}
	}
}

func gramOf[F Float](vectors int) GramFunc[F] {
	const width = Vectors * plainLanes
	return func(k int, a, b []F, bVector int, buffer []F, skip int, windows []uint64, rows *[MaxRows][]F) {
		for j := range vectors {
			for i := 0; i < plainLanes; i += 2 {
				sums := pair(k, a[i:], 1, plainLanes, b[j*bVector:], plainLanes)
				copy(buffer[i*width+skip+j*plainLanes:], sums[0][:])
				copy(buffer[(i+1)*width+skip+j*plainLanes:], sums[1][:])
			}
		}
		for _, window := range windows {
			column, source := int(uint32(window)), int(uint16(window>>32))
			for mask := window >> 48; mask != 0; mask, column = mask>>1, column+1 {
				if mask&1 == 0 {
					continue
				}
				for i, row := range rows[:plainLanes] {
					row[column] += buffer[i*width+source]
				}
				source++
			}
		}
	}
}

func expand(dst []float32, masks []uint16, values []float32) {
	next := 0
	for i, mask := range masks {
		to := (*[MaxLanes]float32)(dst[i*MaxLanes:])
		for *to = [MaxLanes]float32{}; mask != 0; mask &= mask - 1 {
			to[bits.TrailingZeros16(mask)%MaxLanes] = values[next]
			next++
		}
	}
}

func compress(dst []float32, masks []uint16, row []float32) {
	next := 0
	for i, mask := range masks {
		for from := (*[MaxLanes]float32)(row[i*MaxLanes:]); mask != 0; mask &= mask - 1 {
			dst[next] = from[bits.TrailingZeros16(mask)%MaxLanes]
			next++
		}
	}
}

func rotate(rotations [][2]float64, panel []float64) {
	for k, rotation := range rotations {
		cos, sin := rotation[0], rotation[1]
		upper, lower := (*[RotatedColumns]float64)(panel[k*RotatedColumns:]), (*[RotatedColumns]float64)(panel[(k+1)*RotatedColumns:])
		for j, x := range upper {
			upper[j], lower[j] = cos*x+sin*lower[j], cos*lower[j]-sin*x
		}
	}
}

func reflect(row, v, w, x, y []float64, a, b, c float64) (sum float64) {
	v, w, x, y = v[:len(row)], w[:len(row)], x[:len(row)], y[:len(row)]
	for j, entry := range row {
		entry += a*v[j] + b*w[j]
		row[j], y[j], sum = entry, y[j]+c*entry, sum+entry*x[j]
	}
	return sum
}
