! This program interpolates sqrt(|x|) on Fast Leja points and saves nodes, coefficients and sample values.
program fast_leja_sqrt
   use iso_fortran_env, only: real64
   implicit none
   integer, parameter :: nmax = 200, nplot = 101, nlist(4) = [25, 50, 100, 200]
   real(real64) :: x(nmax), a(nmax), s(nmax), mid, best, d, t, p
   integer :: i, j, k, n, pos
   character(len=40) :: fname

   ! Fast Leja points; s keeps them sorted so that the candidates are the midpoints of s.
   x(1:2) = [-2.0_real64, 2.0_real64]
   s(1:2) = x(1:2)
   do k = 2, nmax - 1
      best = -1
      pos = 1
      do i = 1, k - 1
         mid = (s(i) + s(i + 1))/2
         d = product(abs(mid - x(1:k)))
         if (d > best) then
            best = d
            pos = i
         end if
      end do
      x(k + 1) = (s(pos) + s(pos + 1))/2
      s(pos + 1:k + 1) = [x(k + 1), s(pos + 1:k)]
   end do

   ! Divided differences; the first n of them serve for every smaller n.
   a = sqrt(abs(x))
   do j = 1, nmax - 1
      do i = nmax, j + 1, -1
         a(i) = (a(i) - a(i - 1))/(x(i) - x(i - j))
      end do
   end do

   do k = 1, size(nlist)
      n = nlist(k)
      write (fname, '(a,i0,a)') 'sqrtabs_fl_n', n, '.txt'
      open (10, file=trim(fname), status='replace', action='write')
      write (10, *) 'Fast Leja interpolation of sqrt(|x|)'
      write (10, *) 'number of nodes =', n
      write (10, *) 'index, node, Newton coefficient'
      do i = 1, n
         write (10, *) i, x(i), a(i)
      end do
      write (10, *)
      write (10, *) 'x, interpolant'
      do i = 0, nplot - 1
         t = -2 + 4*real(i, real64)/(nplot - 1)
         p = a(n)
         do j = n - 1, 1, -1
            p = p*(t - x(j)) + a(j)
         end do
         write (10, *) t, p
      end do
      close (10)
   end do
end program fast_leja_sqrt
